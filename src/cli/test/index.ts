/** Implements `tusk test`. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { runTest, type Suite } from "../../directives/test/run.js";
import { checkOptions } from "../../load/options.js";
import { reasonOf } from "../../resolve/read.js";
import { type Diagnostic, inSourceOrder, locate } from "../../source/diagnostic.js";
import { printable } from "../../source/render.js";
import { setUp } from "../evaluation.js";
import { Exit } from "../exit.js";
import { asUsage, type EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { printDiagnostics, reporting } from "../report.js";
import { stderr, stdout, write } from "../streams.js";
import { junit } from "./junit.js";
import { plan, type Planned } from "./plan.js";
import { linesOf, redactDiagnostic, type TestResult } from "./result.js";

export interface TestFlags extends EvaluationFlags {
  filter?: string;
  junit?: string;
}

export async function test(files: readonly string[], flags: TestFlags, importModule: ImportModule): Promise<void> {
  const secrets = new Set<string>();
  const warnings: Diagnostic[] = [];
  let all: Planned[] = [];
  await reporting(flags.diagnostics, async () => {
    const { inputs, options } = await setUp(files, flags, importModule);
    asUsage(() => checkOptions(options));
    const passed = Object.fromEntries((options.allow?.env ?? []).map((name) => [name, process.env[name]]));
    const onWarning = (warning: Diagnostic): void => {
      warnings.push(warning);
      options.onWarning?.(warning);
    };
    const base: Suite = { inputs, options: { ...options, env: { ...options.env, ...passed }, onWarning }, secrets };
    all = await plan(base);
  });

  const filter = flags.filter?.toLowerCase() ?? "";
  const raw: TestResult[] = [];
  for (const { test: each, suite } of all.filter((planned) => planned.test.name.toLowerCase().includes(filter))) {
    const start = performance.now();
    const failures = await runTest(each, suite);
    const { file, line } = locate(each.site);
    raw.push({ name: each.name, file, line, failures, seconds: (performance.now() - start) / 1000 });
  }

  // Nothing is printed before the end, since one test's failure may quote a value that only a later test marks as
  // secret. Numbers of up to three digits are not hidden, since that would also blank out every equal number.
  const texts = [...secrets].filter((text) => !/^\d{1,3}$/.test(text));
  const outcomes = raw.map((each) => ({ ...each, failures: each.failures.map((one) => redactDiagnostic(one, texts)) }));
  await report(
    outcomes,
    inSourceOrder(warnings).map((each) => redactDiagnostic(each, texts)),
    all.length,
    flags,
  );
  if (all.length === 0) throw new Exit(1, 'There are no tests. Write one as `#test "name" { @assert(…) }`.');
  if (outcomes.length === 0) throw new Exit(1, "No test's name holds the text of --filter.");
  if (outcomes.some(({ failures }) => failures.length > 0)) throw new Exit(1);
}

async function report(outcomes: TestResult[], warnings: Diagnostic[], total: number, flags: TestFlags): Promise<void> {
  const failed = outcomes.filter(({ failures }) => failures.length > 0);
  const lines = outcomes.flatMap(({ name, failures }) => [
    `${failures.length > 0 ? "FAIL" : "ok  "} ${printable(name)}`,
    ...failures.flatMap(linesOf).map((line) => `     ${line}`),
  ]);
  const left = total > outcomes.length ? `, ${total - outcomes.length} left out` : "";
  lines.push("", `${outcomes.length - failed.length} passed, ${failed.length} failed${left}`, "");
  if (outcomes.length > 0) write(flags.junit === "-" ? stderr : stdout, lines.join("\n"));
  if (flags.diagnostics === "pretty") for (const line of warnings.flatMap(linesOf)) write(stderr, `${line}\n`);
  else await printDiagnostics(flags.diagnostics, [...failed.flatMap(({ failures }) => failures), ...warnings]);
  if (flags.junit !== undefined) save(flags.junit, junit(outcomes));
}

function save(path: string, xml: string): void {
  if (path === "-") return write(stdout, xml);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, xml);
  } catch (thrown) {
    throw new Exit(1, `Cannot write ${path}: ${reasonOf(thrown)}`);
  }
}
