/**
 * Charges steps for repeated imports. If each file imports the next one twice, the document doubles with every file,
 * and no expression is evaluated that would count the steps.
 */
import { Fault } from "../source/fault.js";
import { limitError } from "../source/limits.js";
import type { Site } from "../source/source.js";
import type { Block } from "./block.js";
import type { ParsedFile } from "./files.js";

const STEPS_FOR_AN_IMPORT = 1000;

interface Account {
  readonly seen: Set<string>;
  steps: number;
  fault?: Fault;
}

const accounts = new WeakMap<Block, Account>();

/**
 * Throws once repeated imports pass the `steps` limit. In a load, each object inside an expression has a count of its
 * own.
 */
export function chargeImport(block: Block, { identity, source }: ParsedFile, site: Site): void {
  const { resolver, root } = block.tree;
  let top = resolver.isStatic ? root : block;
  while (top.owner) top = top.owner.block;
  let account = accounts.get(top);
  if (!account) accounts.set(top, (account = { seen: new Set(), steps: 0 }));
  if (account.seen.has(identity)) account.steps += STEPS_FOR_AN_IMPORT + source.text.length;
  account.seen.add(identity);
  const { limits } = resolver.files.options;
  if (account.steps > limits.steps) throw (account.fault ??= Fault.of(limitError("steps", limits, site)));
}
