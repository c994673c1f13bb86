/** Every fixture is evaluated with and without the fast paths, and everything that can be seen of it must be the same. */
import path from "node:path";
import { expect } from "vitest";
import { type Diagnostic, TuskError } from "../../src/index.js";
import { Session } from "../../src/load/session.js";
import { FORMATS } from "../../src/output/index.js";
import { print } from "../../src/output/writer.js";
import { inSourceOrder } from "../../src/source/diagnostic.js";
import type { Case } from "../support/cases.js";
import { testCases } from "../support/conformance.js";
import { folderWith } from "../support/folder.js";
import { NOW } from "../support/tusk.js";

/** Some fixtures never end, and give a limit on their command line. */
const LIMITS = { steps: 500_000 };

async function outcome({ files, env }: Case, skipsBlocks: boolean) {
  // A fixture may write to its folder, so each way has its own.
  const baseDir = folderWith(files);
  const warnings: Diagnostic[] = [];
  const logs: string[] = [];
  const log = (line: string) => void logs.push(line);
  const logger = { info: log, warn: log, error: log };
  const options = { baseDir, env, now: NOW, logger, onWarning: (warning: Diagnostic) => warnings.push(warning) };
  const session = new Session(
    [{ path: "main.tsk" }],
    { ...options, limits: LIMITS },
    { skipsBlocks, memoryScope: baseDir },
  );
  let result: unknown;
  try {
    result = print(await session.evaluate(), FORMATS.json, session.host.limits).bytes.toString();
  } catch (thrown) {
    if (!(thrown instanceof TuskError)) throw thrown;
    result = thrown.diagnostics;
  } finally {
    await session.close();
  }
  const seen = JSON.stringify({ result, warnings: inSourceOrder(warnings), logs });
  return JSON.parse(seen.replaceAll(path.basename(baseDir), "FOLDER"));
}

async function expectTheSameBothWays(one: Case) {
  expect(await outcome(one, true)).toEqual(await outcome(one, false));
}

testCases(({ files }) => "main.tsk" in files, expectTheSameBothWays);
