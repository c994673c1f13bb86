/** A block that has a record type may have only its fields, and must have those with no default. */
import { error, locate, type Location } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Site, Span } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import type { Node } from "../syntax/ast.js";
import { spellType } from "../syntax/types.js";
import { childrenOf } from "../syntax/walk.js";
import { type Block, compare, type Definition, type Item, type Slot, templateOf } from "./block.js";
import { queueInheritance } from "./gather.js";
import { listKeys, NO_WAITING } from "./names.js";
import { allowsNull, resolveType } from "./types.js";

/** Where each record without a key of its own is written, such as an item of a list. */
const written = new WeakMap<Block, { site: Site; path: string | undefined }>();
const judged = new WeakSet<Slot>();

export function placeRecord(block: Block, site: Site, path: string | undefined): void {
  if (!written.has(block)) written.set(block, { site, path });
}

/** The definition of a key in its block's record type. */
function fieldOf({ constraints, first }: Slot): Definition | undefined {
  return constraints?.find(({ isField }) => isField) ?? (first.isField ? first : undefined);
}

/** Call it once the keys of a block with `types` are final. It gives other keys the type of `*`, or else an error for each. */
export function closeRecord(block: Block): Fault[] {
  const faults: Fault[] = [];
  for (const slot of block.keys.values()) {
    const { last, key } = slot;
    const field = !last && slot.deletions && fieldOf(slot);
    if (field && !judged.has(slot) && judged.add(slot) && !isOptional(field)) faults.push(missingField(field));
    if (!last || key.startsWith("#") || fieldOf(slot) || judged.has(slot)) continue;
    judged.add(slot);
    if (block.rest) {
      (slot.constraints ??= []).push(block.rest);
      // A condition may have read it before it had a type.
      last.state = undefined;
      if (slot.body) queueInheritance(slot.body, last);
    } else if (last.amends !== "override" || last.previous) faults.push(unknownField(last));
  }
  return faults;
}

/** Call it when the field's type can be looked up without waiting. */
function isOptional({ node: { type }, block, origin }: Definition): boolean {
  try {
    const resolved = type && resolveType(type, { block, unit: origin.unit }, NO_WAITING);
    return !resolved || !("kind" in resolved) || allowsNull(resolved);
  } catch (thrown) {
    if (thrown instanceof Fault) return false;
    throw thrown;
  }
}

function unknownField({ block, slot, keySite, path }: Definition): Fault {
  const fields = (): string[] => [...block.keys.values()].flatMap((each) => (fieldOf(each) ? each.key : []));
  const type = firstField(block);
  const name = type && recordName(type);
  const hint =
    didYouMean(slot.key, block.tree.candidates(fields())) ??
    `${listKeys(fields())} To allow others, add \`*: any\` to the type.`;
  const related = type && [{ ...typeSiteOf(type), message: "the type" }];
  return Fault.at(
    "unknown-key",
    `${name ? `The type \`${name}\`` : "The type of this block"} has no field \`${slot.key}\``,
    keySite,
    { path, hint, related },
  );
}

function firstField(block: Block): Definition | undefined {
  return block.items.find((item): item is Definition => "slot" in item && (item as Definition).isField);
}

function recordName(field: Definition): string | undefined {
  return templateOf(field.origin.unit)?.name || undefined;
}

function typeSiteOf({ origin }: Definition): Site {
  const start = (templateOf(origin.unit)?.source as Span | undefined)?.start ?? 0;
  return origin.unit.site({ start, end: start + 1 });
}

/** The error for a field that has no default and was given no value, or was deleted. It stands where the record is written. */
export function missingField(field: Definition): Fault {
  const { block, slot, node, keySite } = field;
  const { site, path } = placeOf(block) ?? { site: keySite, path: undefined };
  const deletion = slot.deletions?.at(-1);
  const type = node.type ? spellType(node.type) : "any";
  const message = `${path ? `\`${path}\`` : "This"} lacks the field \`${slot.key}\`, which its type requires`;
  return Fault.of(
    error("type", message, deletion?.keySite ?? site, {
      path: field.path,
      hint: `Give it a value of type \`${type}\`. To make it optional, write \`${slot.key}: ${node.type?.name === "union" ? `(${type})` : type}?\` in the type.`,
      related: [{ ...keySite, message: "the field" }],
    }),
  );
}

/** Where the block is first written, leaving aside the defaults of its type. */
function placeOf(block: Block): { site: Site; path: string | undefined } | undefined {
  let own: Definition | undefined;
  for (let part = block.owner?.last; part?.isBlock; part = part.previous) if (!part.isField || !own) own = part;
  if (!own) return written.get(block);
  return { site: (own.isField ? placeOf(own.block)?.site : undefined) ?? own.keySite, path: own.path };
}

/** When a rule of a template or a type fails, moves the error from the rule to the value that the block gave. */
export function blameValue(fault: Fault, { node, block, origin, site }: Item): Fault {
  const { diagnostic, parts } = fault;
  const { file, line, column } = locate(site);
  const isOwn = diagnostic.file === file && diagnostic.line === line && diagnostic.column === column;
  if (!origin.unit.template || !isOwn || parts.length > 0 || diagnostic.code !== "validation") return fault;
  const nodes: Node[] = [node];
  for (const each of nodes) nodes.push(...childrenOf(each));
  const given = nodes
    .flatMap((each) => (each.kind === "Name" && block.keys.get(each.name)?.last) || [])
    .filter((entry) => !entry.isField && entry.origin.unit !== origin.unit)
    .sort(compare)
    .at(-1);
  const place = given ? { site: given.valueSite, path: given.path } : placeOf(block);
  if (!place) return fault;
  const related = [{ ...site, message: "the rule" }];
  const moved = error("validation", diagnostic.message, place.site, {
    path: place.path,
    hint: diagnostic.hint,
    related,
  });
  const isElsewhere = (other: Location): boolean => other.file !== moved.file || other.line !== moved.line;
  moved.related?.push(...(diagnostic.related ?? []).filter(isElsewhere));
  return Fault.of(moved);
}
