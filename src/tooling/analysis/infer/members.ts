/** The members of data: entries with their declared types and rules, branches, loops and directives. */
import { type Declaration, declarationOf } from "../../../evaluate/declared-types.js";
import { writtenKind } from "../../../resolve/amendments.js";
import { type Block, Definition, type Item, originOf } from "../../../resolve/block.js";
import { isConfiguration, settingsName } from "../../../resolve/directives.js";
import { bodyOf } from "../../../resolve/gather.js";
import { missingField } from "../../../resolve/records.js";
import { allowsNull, holdsSecrets } from "../../../resolve/types.js";
import type { DeclaredType, Directive, Expression } from "../../../syntax/ast.js";
import { isTest } from "../../../syntax/directive-names.js";
import { calleeOf, extendedBy } from "../../../syntax/calls.js";
import { inferBlock, localBlock } from "./blocks.js";
import { conformed, declaredType, shapeOfType, visitType } from "./declared-types.js";
import { markTyped } from "./environment.js";
import { inferAs } from "./expressions.js";
import type { DirectiveFact, Place } from "../facts.js";
import { bind, inferTest } from "./functions.js";
import { turnOver } from "../shapes/keys.js";
import { knownBlock } from "./partial-values.js";
import { convertedTo } from "./possible-values.js";
import { inferSelection } from "./selections.js";
import { ANY, builtFrom, exactly, type Inferred, NAMED, NULL, optionsOf, union } from "../shapes/index.js";
import { UNKNOWN, withoutNull } from "../shapes/index.js";
import { hasCopies } from "../structure/index.js";
import { type Job, perhaps, type Walk } from "../walk.js";

export function visitItem(walk: Walk, item: Item): Job | Inferred {
  if (!(item instanceof Definition)) return visitMember(walk, item, walk.placeOf(item));
  const { node, slot, block } = item;
  if (item !== block.rest) walk.facts.entries.push(item);
  if (node.type) visitType(walk, node.type, walk.placeOf(item));
  if (node.amends === "delete" || item === block.rest) return UNKNOWN;
  if (item.role === "field") return visitField(walk, item);
  if (node.value.kind === "Type") return visitTypeDefinition(walk, item, node.value.type);
  return node.value.kind === "Literal" && !slot.constraints ? exactly(node.value.value) : visitEntry(walk, item);
}

function visitTypeDefinition(walk: Walk, definition: Definition, node: DeclaredType): Inferred {
  const place = walk.placeOf(definition);
  const name = { ...node, name: "named", reference: definition.slot.key, suffixes: [] } as const;
  const type = declaredType(walk, { type: name, block: place.block, unit: place.unit });
  visitType(walk, node, place, type);
  return type ? builtFrom([], shapeOfType(walk, type)) : UNKNOWN;
}

/** A field with no default. Where no layer gives it, it is null or missing. */
function visitField(walk: Walk, field: Definition): Inferred {
  const { structure } = walk;
  const { block, slot } = field;
  const place = walk.placeOf(field);
  const type = declaredType(walk, declarationOf(field) as Declaration);
  if (!type) return UNKNOWN;
  const known = { ...builtFrom([], shapeOfType(walk, type)), secret: holdsSecrets(type) };
  const isFinal = slot.last === field && (!block.owner || block.owner.body === block);
  if (!isFinal || place.abstract || structure.isOpen(block) || field.origin.inBranch) return known;
  if (allowsNull(type)) return { ...known, value: null, secret: false };
  const mayBeReplaced = (outer: Block): boolean =>
    outer.owner?.last !== undefined &&
    (structure.mayBeOverwritten(outer.owner.last) || mayBeReplaced(outer.owner.block));
  if (!place.caught && !hasCopies(block) && !mayBeReplaced(block) && !walk.doubtful.has(slot.key)) {
    walk.facts.mistakes.push(missingField(field));
  }
  return known;
}

function* visitEntry(walk: Walk, definition: Definition): Job {
  const { node, slot } = definition;
  const place = walk.placeOf(definition);
  // A block that a later one merges with is visited as part of that one.
  if (definition.isBlock && definition !== slot.last && !definition.body) return UNKNOWN;
  const isReplaced = walk.structure.replaced.has(definition);
  const typed = slot.constraints?.findLast((each) => each.node.type && (each === definition || !each.origin.inBranch));
  const type = typed && declaredType(walk, declarationOf(typed) as Declaration);
  const readsBefore = walk.environment.length;
  let known: Inferred;
  if (definition.isBlock) known = yield* inferBlock(walk, bodyOf(definition), !place.maybe);
  else if (node.value.kind === "Selection") known = yield* inferSelection(walk, definition, place, type);
  else if (!type || definition.role === "rule") known = yield* walk.infer(node.value, place);
  // What is amended or replaced later need not fit yet.
  else known = yield* inferAs(walk, node.value, type, isReplaced ? { ...place, abstract: true } : place);
  if (definition.role === "rule" || isReplaced) return known;
  if (definition.amends === "override" && known.variable && !type) known = readLikeBefore(known, definition);
  if (type && !definition.isBlock) markTyped(walk, readsBefore, definition, type);
  for (const constraint of slot.constraints ?? []) {
    if (constraint === definition || !constraint.origin.inBranch)
      known = constrain(walk, known, definition, constraint);
    else if (known.variable) known = builtFrom([known]);
  }
  return known;
}

/** Under `override`, a variable's text is read as the kind of the literal that came before. */
function readLikeBefore(known: Inferred, { previous }: Definition): Inferred {
  const isPlain = previous !== undefined && !previous.origin.inBranch && previous.role !== "copy";
  const kind = previous && writtenKind(previous);
  if (isPlain && (kind === undefined || kind === "a string" || kind === "null")) return known;
  return builtFrom([known], (isPlain && NAMED[kind === "a list" ? "array" : (kind ?? "").slice(2)]) || ANY);
}

function constrain(walk: Walk, known: Inferred, definition: Definition, constraint: Definition): Inferred {
  const { node, role } = constraint;
  const { value: written } = known;
  const declaration = declarationOf(constraint);
  if (declaration) {
    const place = walk.placeOf(definition);
    // The trial tells where a load finds a mistake in computed data.
    const at = definition.role === "copy" ? { ...place, abstract: true } : place;
    return conformed(walk, known, definition.node.value, declaration, at);
  }
  if (role !== "rule" || written !== undefined) return known;
  const name = calleeOf(node.value)?.name ?? "";
  const to = walk.host.operators.find(name)?.rule?.convertsEnvTo;
  if (name === "validate.required") return { ...known, shape: union(withoutNull(known.shape)) };
  const implied = NAMED[to ?? name.replace("validate.", "")];
  if (!implied || implied.kind === known.shape.kind) return known;
  if (to) known = { ...known, possible: known.possible?.map((each) => convertedTo(to, each)) };
  const mayBeNull = optionsOf(known.shape).some(({ kind }) => kind === "null" || kind === "unknown");
  return { ...known, variable: to ? undefined : known.variable, shape: mayBeNull ? union([implied, NULL]) : implied };
}

function* visitMember(walk: Walk, item: Item, place: Place): Job {
  const { node } = item;
  switch (node.kind) {
    case "Entry":
      if (typeof node.key !== "string") yield* walk.infer(node.key, place);
      return yield* walk.infer(node.value, perhaps(place));
    case "Effect": {
      const template = walk.structure.extensions.get(place.block)?.includes(item) ? extendedBy(node.value) : undefined;
      return yield* template ? walk.infer(template, perhaps(place)) : walk.infer(node.value, place);
    }
    case "Spread":
      return yield* walk.infer(node.value, place);
    case "If":
      for (const [at, { test }] of node.arms.entries()) yield* inferTest(walk, test, at ? perhaps(place) : place);
      return UNKNOWN;
    case "Switch": {
      const known = yield* walk.infer(node.subject, place);
      walk.facts.comparisons.push({ place, subject: node.subject, known, against: node });
      return known;
    }
    case "Loop": {
      const each = turnOver(yield* walk.infer(node.subject, place));
      const turn = { ...place, maybe: true, locals: { outer: place.locals, names: new Map() } };
      if (node.key) bind(walk, turn, node.key.name, node.key.start, each.key);
      bind(walk, turn, node.item.name, node.item.start, each.item);
      walk.facts.loops.push({ place, node, turn: localBlock(walk, node, turn, originOf(place.unit, place.item)) });
      return UNKNOWN;
    }
    default:
      return UNKNOWN;
  }
}

/** The settings of a directive are visible by name in its handler, and in the directives that it wraps. */
export function* visitDirective(walk: Walk, node: Directive, around: Place, parent?: DirectiveFact): Job<void> {
  const { unit } = around;
  const outer = { ...around, item: undefined, inHandler: true, maybe: true };
  const args: Inferred[] = [];
  for (const { value } of node.args) args.push(wordsOf(value) ?? (yield* walk.infer(value, outer)));
  const { root, named } = around.block.tree;
  const name = settingsName(node);
  const slot = isConfiguration(node) ? root.keys.get(`#${node.name}`) : named.keys.get(`#${node.name} ${name}`);
  const merged = parent || !slot?.last?.isBlock ? undefined : slot.last;
  const block = merged
    ? bodyOf(merged)
    : localBlock(walk, node.settings, outer, { ...originOf(unit), settingsDepth: 1 });
  const site = unit.site({ start: node.start, end: node.nameEnd });
  const known = (other: Block): ReturnType<typeof knownBlock> => knownBlock(walk, other, site);
  const fact = { node, unit, place: outer, parent, args, known, settings: () => knownBlock(walk, block, site, true) };
  walk.facts.directives.push(fact);
  // In a test, `@stage` is the key of the document, and not the setting.
  if (node.handler) yield* walk.infer(node.handler, !parent && isTest(node) ? outer : { ...outer, block });
  for (const inner of node.nested) yield* visitDirective(walk, inner, { ...outer, block }, fact);
}

/** In a directive's arguments, the items of `[GET, PUT]` are text. */
function wordsOf(node: Expression): Inferred | undefined {
  if (node.kind !== "List") return undefined;
  const words = node.items.flatMap((item) => {
    if (item.kind === "Literal" || item.kind === "Text") return [item.value];
    return item.kind === "Name" && item.sigil === "" ? [item.name] : [];
  });
  return words.length === node.items.length ? exactly(words) : undefined;
}
