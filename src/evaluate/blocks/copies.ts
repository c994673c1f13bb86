/**
 * Turns computed data into definitions, called copies, so that merging, amending and declared types treat it like
 * written data.
 */
import { type Block, Definition, type Origin } from "../../resolve/block.js";
import { gather } from "../../resolve/gather.js";
import { findName } from "../../resolve/names.js";
import { typesOf } from "../../resolve/templates.js";
import type { RecordType } from "../../resolve/types.js";
import { Unit } from "../../resolve/unit.js";
import type { Span } from "../../source/source.js";
import type { Entry, Expression, Member } from "../../syntax/ast.js";
import { calleeOf, isImportName, stringLiteral } from "../../syntax/calls.js";
import type { Scope } from "../scope/scope.js";
import { derivedFromSecret } from "../values/secrets.js";
import { type Dict, isDict, isList, Secret, unwrap, type Value } from "../values/value.js";

/** What it costs to put a member into a block at run time. */
export const STEPS_FOR_A_COPY = 64;

/** Where a value is written, as nearly as the text tells. */
export interface WrittenAt {
  readonly node: Expression;
  readonly unit: Unit;
}

interface Copy extends Entry {
  readonly copied: Value;
  readonly written: Expression;
}

/** What is kept about an object that was built with a record type. */
interface TypedObject {
  readonly types: readonly RecordType[];
  /** The keys whose values are the type's defaults. */
  readonly defaults: ReadonlySet<string>;
}

const typedObjects = new WeakMap<Dict, TypedObject>();

export function noteTypes(object: Dict, block: Block): void {
  const defaults = new Set<string>();
  block.keys.forEach(({ last }, key) => last?.isField && defaults.add(key));
  typedObjects.set(object, { types: typesOf(block), defaults });
}

export function recordTypesOf(value: Value): readonly RecordType[] {
  return (isDict(value) && typedObjects.get(value)?.types) || [];
}

/** The entries of an object. Those of a secret are secret. */
export function entriesOf(value: Value): Dict | undefined {
  const object = unwrap(value);
  if (!isDict(object)) return undefined;
  return value instanceof Secret ? new Map([...object].map(([key, item]) => [key, derivedFromSecret(item)])) : object;
}

export interface Copying {
  readonly written: WrittenAt;
  /** The origin of the copies. Its unit is replaced by that of `written`. */
  readonly origin: Origin;
  /** Their place among the block's other members. */
  readonly order: readonly number[];
  /**
   * Leaves out the keys that hold a type's defaults. Set it when the block has the same types, which work them out
   * again.
   */
  readonly withoutDefaults?: boolean;
}

export function copyInto(
  block: Block,
  object: Dict,
  scope: Scope,
  { written, origin, order, withoutDefaults = false }: Copying,
): void {
  const unit = new Unit(written.unit.file, order, written.unit.importer);
  function membersOf(from: Dict, node: Expression): Copy[] {
    scope.charge(STEPS_FOR_A_COPY * from.size, node);
    const defaults = withoutDefaults ? typedObjects.get(from)?.defaults : undefined;
    const keys = [...from.keys()].filter((key) => !defaults?.has(key));
    const entries = entriesIn(node, keys);
    return keys.map((key, at) => {
      const entry = entries?.[at];
      return copyOf(
        key,
        from.get(key) as Value,
        entry ? { start: entry.start, end: entry.keyEnd } : node,
        entry?.value ?? nowhereIn(node),
      );
    });
  }
  function copyOf(key: string, copied: Value, keySpan: Span, node: Expression): Copy {
    const { start, end } = node;
    const object = entriesOf(copied);
    const plain = unwrap(copied);
    let members: Member[] | undefined;
    const value: Expression = object
      ? {
          kind: "Object",
          start,
          end,
          style: "braces",
          get members() {
            return (members ??= membersOf(object, node));
          },
        }
      : isList(plain)
        ? { kind: "List", start, end, items: [] }
        : typeof copied !== "object" || copied === null
          ? { kind: "Literal", start, end, value: copied }
          : nowhereIn(node);
    const entry = {
      kind: "Entry",
      start: keySpan.start,
      end,
      key,
      keyEnd: keySpan.end,
      variable: false,
      operator: ":",
    } as const;
    return { ...entry, type: undefined, value, copied, written: node };
  }
  gather(block, membersOf(object, written.node), { ...origin, unit, overrides: false, inSection: false });
}

/** A node that covers the same text, and has no parts. */
function nowhereIn({ start, end }: Span): Expression {
  return { kind: "Invalid", start, end };
}

/**
 * The entries of `node` for these keys. Undefined unless it has all of them in this order, since copies are sorted by
 * offset.
 */
function entriesIn(node: Expression, keys: readonly string[]): Entry[] | undefined {
  if (node.kind !== "Object" || node.members.some(({ kind }) => kind !== "Entry")) return undefined;
  const byKey = new Map((node.members as Entry[]).flatMap((entry) => (entry.variable ? [] : [[entry.key, entry]])));
  const entries = keys.flatMap((key) => byKey.get(key) ?? []);
  const isInOrder = entries.every((entry, at) => entry.start >= (entries[at - 1]?.start ?? 0));
  return entries.length === keys.length && isInOrder ? entries : undefined;
}

/** Where each item of a list is written. */
export function writtenItems({ node, unit }: WrittenAt, count: number): WrittenAt[] {
  const items = node.kind === "List" && node.items.length === count && !node.items.some(isSpread) ? node.items : [];
  return Array.from({ length: count }, (_, index) => ({
    node: (items[index] as Expression | undefined) ?? nowhereIn(node),
    unit,
  }));
}

function isSpread({ kind }: { kind: string }): boolean {
  return kind === "Spread";
}

/** Where the value of an entry is written. */
export function writtenValue(definition: Definition, scope: Scope): WrittenAt {
  const { node, origin } = definition;
  return "written" in node ? { node: (node as Copy).written, unit: origin.unit } : writtenBehind(node.value, scope);
}

/** Follows a reference or an import of data to the text that it names. It evaluates nothing. */
export function writtenBehind(node: Expression, { unit, block, item, frame }: Scope): WrittenAt {
  const own = { node, unit };
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  if (head.kind !== "Name" || frame?.holder(head.name)) return own;
  const callee = calleeOf(node);
  let found: WrittenAt | undefined;
  if (!callee) {
    const key = steps[0]?.kind === "Key" ? steps[0].key : undefined;
    const entry = findName(block, { name: head.name, sigil: head.sigil, key }, { item, unit, waitsFor: () => false });
    if (entry instanceof Definition && !entry.previous && entry.role === "entry")
      found = { node: entry.node.value, unit: entry.origin.unit };
  } else if (isImportName(callee.name)) {
    const path = stringLiteral(callee.args[0]?.value);
    const file = path === undefined ? undefined : block.tree.resolver.files.import(path, unit.site(node), true);
    const data =
      file && (file.data ?? { kind: "Object", start: 0, end: 0, style: "braces", members: [...file.members] });
    found = file && data && { node: data, unit: new Unit(file, unit.order, unit) };
  }
  for (const step of steps.slice(callee ? callee.index + 1 : 0)) {
    const inner = found && step.kind === "Key" ? entriesIn(found.node, [step.key])?.[0]?.value : undefined;
    found = found && inner && { node: inner, unit: found.unit };
  }
  return found?.node.kind === "Object" || found?.node.kind === "List" ? found : own;
}
