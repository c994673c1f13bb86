/**
 * Data whose keys can be read from the text without evaluating: a literal, a data file, or the object that a function
 * returns.
 */
import { literalValue } from "../../../evaluate/values/literal.js";
import type { Block, Definition, Item, Origin } from "../../../resolve/block.js";
import { gather } from "../../../resolve/gather.js";
import { Unit } from "../../../resolve/unit.js";
import { Fault } from "../../../source/fault.js";
import type { Entry, Expression, FunctionNode, Member } from "../../../syntax/ast.js";
import { calleeOf, isImportName, stringLiteral } from "../../../syntax/calls.js";

export interface StaticData {
  readonly node: Expression;
  readonly unit: Unit;
}

/**
 * A synthetic entry for one key of such data. Any part of its value that is not a literal is an `Invalid` node, and so
 * unknown.
 */
export interface CopiedEntry extends Entry {
  readonly copied: undefined;
  readonly written: Expression;
  readonly original: Entry;
}

export function isCopy(node: Member): node is CopiedEntry {
  return "original" in node;
}

/** @param entryAt gives the entry that a callee names, if that is certain */
export function staticDataOf(
  node: Expression,
  { block, origin: { unit } }: Item,
  entryAt: (callee: Expression) => Definition | undefined,
): StaticData | undefined {
  if (node.kind === "List" || node.kind === "Object") return { node, unit };
  const callee = calleeOf(node);
  if (!callee) return undefined;
  const { path, index, name, args } = callee;
  let found: StaticData | undefined;
  if (isImportName(name)) {
    const file = unlessFault(() =>
      block.tree.resolver.files.import(stringLiteral(args[0]?.value) ?? "", unit.site(node), true),
    );
    found = file?.data && { node: file.data, unit: new Unit(file, unit.order, unit) };
  } else {
    const entry = entryAt({ ...path, steps: path.steps.slice(0, index) });
    const result = entry?.node.value.kind === "Function" ? returnedExpression(entry.node.value) : undefined;
    found = entry && result && { node: result, unit: entry.origin.unit };
  }
  for (const step of path.steps.slice(index + 1)) {
    const inner = found && step.kind === "Key" && entriesIn(found.node)?.find(({ key }) => key === step.key);
    found = found && inner ? { node: inner.value, unit: found.unit } : undefined;
  }
  return found;
}

/** Drops the fault of a failed import, which is reported when the walk visits the import. */
function unlessFault<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (thrown) {
    if (thrown instanceof Fault) return undefined;
    throw thrown;
  }
}

function returnedExpression({ start, end, members }: FunctionNode): Expression | undefined {
  const [first] = members;
  return first?.kind === "Return" ? first.value : first && { kind: "Object", start, end, style: "braces", members };
}

/** The keys of an object that has nothing but plain entries, each once. */
export function entriesIn(node: Expression): (Entry & { readonly key: string })[] | undefined {
  if (node.kind !== "Object") return undefined;
  const entries = node.members.filter(
    (member): member is Entry & { key: string } =>
      member.kind === "Entry" && typeof member.key === "string" && !member.amends && member.operator !== "+=",
  );
  const isPlain =
    entries.length === node.members.length && new Set(entries.map(({ key }) => key)).size === entries.length;
  return isPlain ? entries.filter(({ variable }) => !variable) : undefined;
}

/** Adds a copy of each key of the data to the block. False if the keys are not known. */
export function copyEntries(block: Block, written: StaticData, origin: Origin, order: readonly number[]): boolean {
  const copies = copiesOf(written.node);
  const unit = new Unit(written.unit.file, order, written.unit.importer);
  if (copies) gather(block, copies, { ...origin, unit, overrides: false, inSection: false });
  return copies !== undefined;
}

function copiesOf(node: Expression): CopiedEntry[] | undefined {
  return entriesIn(node)?.map((original) => {
    const { value: written, type } = original;
    const { start, end } = written;
    const members = type ? undefined : copiesOf(written);
    const isPlain = !type && literalValue(written) !== undefined;
    const value: Expression = members
      ? { kind: "Object", start, end, style: "braces", members }
      : isPlain
        ? written
        : { kind: "Invalid", start, end };
    return { ...original, type: undefined, value, copied: undefined, written, original };
  });
}
