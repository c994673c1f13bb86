/** Implements `tusk diff`. */
import type { Value } from "../evaluate/values/value.js";
import { isDeclaredSecret } from "../load/explain/declared-secrets.js";
import type { Input } from "../load/session.js";
import type { Block, Tree } from "../resolve/block.js";
import { printable } from "../source/render.js";
import { directiveLines, type Innermost, innermostDirectives } from "../tooling/diff/directives.js";
import { lineOf } from "../tooling/diff/lines.js";
import { changesBetween } from "../tooling/diff/values.js";
import { setUp } from "./evaluation.js";
import { Exit, wrongUsage } from "./exit.js";
import { fileArgument } from "./file-argument.js";
import type { EvaluationFlags } from "./flags.js";
import type { ImportModule } from "./plugins.js";
import { reporting } from "./report.js";
import { deliver } from "./result.js";
import { withSession } from "./sessions.js";

export interface DiffFlags extends EvaluationFlags {
  dotenvA?: string[];
  dotenvB?: string[];
  stageA?: string;
  stageB?: string;
  reveal?: true;
}

interface Side {
  readonly value: Value;
  readonly root: Block;
  readonly directives: readonly Innermost[];
}

export async function runDiff(
  a: string,
  b: string | undefined,
  flags: DiffFlags,
  importModule: ImportModule,
): Promise<void> {
  if (b === undefined && !flags.dotenvA && !flags.dotenvB && (flags.stageA ?? flags.stageB) === undefined) {
    throw wrongUsage(
      "give a second file, compare stages with --stage-a and --stage-b, or compare environments with --dotenv-a and --dotenv-b",
    );
  }
  let lines: string[] = [];
  await reporting(flags.diagnostics, async (report) => {
    const { inputs, options } = await setUp(b === undefined ? [a] : [a, b], flags, importModule);
    // Both sides see one instant, so that `@date.now()` is no difference.
    const now = options.now ?? new Date();
    const side = (
      memoryScope: string,
      input: readonly Input[],
      own: string[] = [],
      stage = options.stage,
    ): Promise<Side> => {
      const dotenv = [options.dotenv ?? [], own.map(fileArgument)].flat();
      const setup = {
        inputs: input,
        options: { ...options, now, dotenv, stage },
        hostSetup: { memoryScope, serves: true },
      };
      return withSession(setup, report, async (session) => {
        const value = await session.evaluate();
        return { value, root: (session.host.trees.main as Tree).root, directives: await innermostDirectives(session) };
      });
    };
    const before = await side("a", inputs.slice(0, 1), flags.dotenvA, flags.stageA);
    const after = await side("b", inputs.slice(-1), flags.dotenvB, flags.stageB);
    // A key that one side declares `secret` is hidden on the other, also where the first has deleted it.
    const changes = changesBetween(before.value, after.value, (keys) =>
      [before, after].some(({ root }) => isDeclaredSecret(root, keys)),
    );
    const reveal = flags.reveal ?? false;
    lines = [
      ...changes.map((change) => lineOf(change, reveal)),
      ...directiveLines(before.directives, after.directives, reveal),
    ];
    deliver(Buffer.from(lines.map((line) => `${printable(line)}\n`).join("")));
  });
  if (lines.length > 0) throw new Exit(1);
}
