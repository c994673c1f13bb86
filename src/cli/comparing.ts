/** `tusk diff` */
import { type Difference, differences } from "../evaluate/difference.js";
import { conceal, holdsSecret } from "../evaluate/secrets.js";
import type { Value } from "../evaluate/value.js";
import { shownData, spell } from "../load/explain/shown.js";
import type { Input } from "../load/session.js";
import { printKeyPath } from "../resolve/key-path.js";
import { printable } from "../source/render.js";
import { setUp } from "./evaluation.js";
import { Exit, wrongUsage } from "./exit.js";
import type { EvaluationFlags } from "./flags.js";
import type { ImportModule } from "./plugins.js";
import { reporting } from "./report.js";
import { deliver } from "./result.js";
import { withSession } from "./sessions.js";

export interface DiffFlags extends EvaluationFlags {
  dotenvA?: string[];
  dotenvB?: string[];
  reveal?: true;
}

const MOST_ITEMS = 10_000;

export async function compare(
  a: string,
  b: string | undefined,
  flags: DiffFlags,
  importModule: ImportModule,
): Promise<void> {
  if (b === undefined && !flags.dotenvA && !flags.dotenvB) {
    throw wrongUsage("give a second file, or compare environments with --dotenv-a and --dotenv-b");
  }
  let changes: Difference[] = [];
  await reporting(flags.diagnostics, async (report) => {
    const { inputs, options } = await setUp(b === undefined ? [a] : [a, b], flags, importModule);
    // Both sides see one instant, so that `@date.now()` is no difference.
    const now = options.now ?? new Date();
    const side = (memoryScope: string, input: readonly Input[], own: string[] = []): Promise<Value> => {
      const dotenv = [options.dotenv ?? [], own].flat();
      const setup = { inputs: input, options: { ...options, now, dotenv }, lasting: { memoryScope } };
      return withSession(setup, report, (session) => session.evaluate());
    };
    const before = await side("a", inputs.slice(0, 1), flags.dotenvA);
    changes = differences(before, await side("b", inputs.slice(-1), flags.dotenvB));
    deliver(Buffer.from(changes.map((change) => `${printable(lineOf(change, flags.reveal ?? false))}\n`).join("")));
  });
  if (changes.length > 0) throw new Exit(1);
}

/** What stands opposite a secret is likely to be one too, so it is hidden as well. */
export function lineOf({ keys, before, after }: Difference, reveal: boolean): string {
  const path = printKeyPath(keys);
  const show = (value: Value, other: Value = null): string =>
    spell(shownData(holdsSecret(other) ? conceal(value) : value, reveal, MOST_ITEMS));
  if (before === undefined) return `+ ${path}: ${show(after ?? null)}`;
  if (after === undefined) return `- ${path}: ${show(before)}`;
  return `~ ${path}: ${show(before, after)} → ${show(after, before)}`;
}
