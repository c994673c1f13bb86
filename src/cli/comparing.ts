/** `tusk diff` */
import { type Difference, differences } from "../evaluate/difference.js";
import { conceal, holdsSecret } from "../evaluate/secrets.js";
import type { Value } from "../evaluate/value.js";
import { isDeclaredSecret } from "../load/explain/declared-secrets.js";
import { shownData, spell } from "../load/explain/shown.js";
import type { Input } from "../load/session.js";
import type { Block, Tree } from "../resolve/block.js";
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
    const roots: Block[] = [];
    const side = (memoryScope: string, input: readonly Input[], own: string[] = []): Promise<Value> => {
      const dotenv = [options.dotenv ?? [], own].flat();
      const setup = { inputs: input, options: { ...options, now, dotenv }, lasting: { memoryScope } };
      return withSession(setup, report, async (session) => {
        const value = await session.evaluate();
        roots.push((session.host.trees.main as Tree).root);
        return value;
      });
    };
    const before = await side("a", inputs.slice(0, 1), flags.dotenvA);
    changes = differences(before, await side("b", inputs.slice(-1), flags.dotenvB)).map((change) =>
      hideDeclared(change, roots),
    );
    deliver(Buffer.from(changes.map((change) => `${printable(lineOf(change, flags.reveal ?? false))}\n`).join("")));
  });
  if (changes.length > 0) throw new Exit(1);
}

/** A key that one side declares `secret` is hidden on the other, also where the first has deleted it. */
function hideDeclared(change: Difference, roots: readonly Block[]): Difference {
  const { keys, before, after } = change;
  if (!roots.some((root) => isDeclaredSecret(root, keys))) return change;
  const hide = (value: Value | undefined): Value | undefined =>
    value === undefined || holdsSecret(value) ? value : conceal(value);
  return { keys, before: hide(before), after: hide(after) };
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
