/** Visits the members of blocks: entries with their declared types and rules, branches, loops and directives. */
import { annotationOf, type TypeAnnotation } from "../../../evaluate/types/declared-types.js";
import { writtenKind } from "../../../resolve/amendments.js";
import { type Block, Definition, type Item, originOf } from "../../../resolve/block.js";
import { isConfiguration, settingsName } from "../../../resolve/directives.js";
import { bodyOf } from "../../../resolve/gather.js";
import { missingField } from "../../../resolve/records.js";
import { allowsNull, holdsSecrets } from "../../../resolve/types.js";
import type { DeclaredType, Directive, Expression } from "../../../syntax/ast.js";
import { calleeOf, extendedBy } from "../../../syntax/calls.js";
import { isTest } from "../../../syntax/directive-names.js";
import type { DirectiveFact } from "../facts.js";
import type { Inferred, ProgramPoint } from "../points.js";
import {
  alternativesIn,
  ANY,
  builtFrom,
  exactly,
  NULL,
  SHAPE_BY_NAME,
  union,
  UNKNOWN_VALUE,
  withoutNull,
} from "../shapes/index.js";
import { loopVariablesOf } from "../shapes/keys.js";
import { hasCopies } from "../structure/index.js";
import { type AnalysisWalk, conditionally, type WalkJob } from "../walk.js";
import { enterLocalBlock, inferBlock } from "./blocks.js";
import { conformed, resolvedTypeOf, shapeOfType, visitType } from "./declared-types.js";
import { markTyped } from "./environment.js";
import { inferAs } from "./expressions.js";
import { bindLocal, inferTest } from "./functions.js";
import { knownBlock } from "./partial-values.js";
import { convertedTo } from "./possible-values.js";
import { inferSelection } from "./selections.js";

export function visitItem(walk: AnalysisWalk, item: Item): WalkJob | Inferred {
  if (!(item instanceof Definition)) return visitMember(walk, item, walk.pointOf(item));
  const { node, slot, block } = item;
  if (item !== block.rest) walk.facts.entries.push(item);
  if (node.type) visitType(walk, node.type, walk.pointOf(item));
  if (node.amends === "delete" || item === block.rest) return UNKNOWN_VALUE;
  if (item.role === "field") return visitField(walk, item);
  if (node.value.kind === "Type") return visitTypeDefinition(walk, item, node.value.type);
  return node.value.kind === "Literal" && !slot.constraints ? exactly(node.value.value) : visitEntry(walk, item);
}

function visitTypeDefinition(walk: AnalysisWalk, definition: Definition, node: DeclaredType): Inferred {
  const point = walk.pointOf(definition);
  const name = { ...node, name: "named", reference: definition.slot.key, suffixes: [] } as const;
  const type = resolvedTypeOf(walk, { type: name, block: point.block, unit: point.unit });
  visitType(walk, node, point, type);
  return type ? builtFrom([], shapeOfType(walk, type)) : UNKNOWN_VALUE;
}

/**
 * Visits a field that has no default. If no layer gives it, it is null where the type allows that, and otherwise an
 * error.
 */
function visitField(walk: AnalysisWalk, field: Definition): Inferred {
  const { structure } = walk;
  const { block, slot } = field;
  const point = walk.pointOf(field);
  const type = resolvedTypeOf(walk, annotationOf(field) as TypeAnnotation);
  if (!type) return UNKNOWN_VALUE;
  const known = { ...builtFrom([], shapeOfType(walk, type)), secret: holdsSecrets(type) };
  const isFinal = slot.last === field && (!block.owner || block.owner.body === block);
  if (!isFinal || point.abstract || structure.isOpen(block) || field.origin.inBranch) return known;
  if (allowsNull(type)) return { ...known, value: null, secret: false };
  const mayBeReplaced = (outer: Block): boolean =>
    outer.owner?.last !== undefined &&
    (structure.mayBeOverwritten(outer.owner.last) || mayBeReplaced(outer.owner.block));
  if (!point.caught && !hasCopies(block) && !mayBeReplaced(block) && !walk.unparsedNames.has(slot.key)) {
    walk.facts.blockErrors.push(missingField(field));
  }
  return known;
}

function* visitEntry(walk: AnalysisWalk, definition: Definition): WalkJob {
  const { node, slot } = definition;
  const point = walk.pointOf(definition);
  // This block merges into a later definition, and its members are visited there.
  if (definition.isBlock && definition !== slot.last && !definition.body) return UNKNOWN_VALUE;
  const isReplaced = walk.structure.replaced.has(definition);
  const typed = slot.constraints?.findLast((each) => each.node.type && (each === definition || !each.origin.inBranch));
  const type = typed && resolvedTypeOf(walk, annotationOf(typed) as TypeAnnotation);
  const readsBefore = walk.environment.length;
  let known: Inferred;
  if (definition.isBlock) known = yield* inferBlock(walk, bodyOf(definition), !point.mayNotRun);
  else if (node.value.kind === "Selection") known = yield* inferSelection(walk, definition, point, type);
  else if (!type || definition.role === "rule") known = yield* walk.infer(node.value, point);
  // A value that is later amended or replaced does not have to fit the type.
  else known = yield* inferAs(walk, node.value, type, isReplaced ? { ...point, abstract: true } : point);
  if (definition.role === "rule" || isReplaced) return known;
  if (definition.amends === "override" && known.envText && !type) known = readLikeBefore(known, definition);
  if (type && !definition.isBlock) markTyped(walk, readsBefore, definition, type);
  for (const constraint of slot.constraints ?? []) {
    if (constraint === definition || !constraint.origin.inBranch)
      known = constrain(walk, known, definition, constraint);
    else if (known.envText) known = builtFrom([known]);
  }
  return known;
}

/** Under `override`, a variable's text is converted to the kind of the literal that it replaces. */
function readLikeBefore(known: Inferred, { previous }: Definition): Inferred {
  const isPlain = previous !== undefined && !previous.origin.inBranch && previous.role !== "copy";
  const kind = previous && writtenKind(previous);
  if (isPlain && (kind === undefined || kind === "a string" || kind === "null")) return known;
  return builtFrom([known], (isPlain && SHAPE_BY_NAME[kind === "a list" ? "array" : (kind ?? "").slice(2)]) || ANY);
}

function constrain(walk: AnalysisWalk, known: Inferred, definition: Definition, constraint: Definition): Inferred {
  const { node, role } = constraint;
  const { value: written } = known;
  const declaration = annotationOf(constraint);
  if (declaration) {
    const point = walk.pointOf(definition);
    // Type errors in computed data are left to the dry run, which places them where a load does.
    const at = definition.role === "copy" ? { ...point, abstract: true } : point;
    return conformed(walk, known, definition.node.value, declaration, at);
  }
  if (role !== "rule" || written !== undefined) return known;
  const name = calleeOf(node.value)?.name ?? "";
  const to = walk.host.operators.find(name)?.rule?.convertsEnvTo;
  if (name === "validate.required") return { ...known, shape: union(withoutNull(known.shape)) };
  const implied = SHAPE_BY_NAME[to ?? name.replace("validate.", "")];
  if (!implied || implied.kind === known.shape.kind) return known;
  if (to) known = { ...known, possible: known.possible?.map((each) => convertedTo(to, each)) };
  const mayBeNull = alternativesIn(known.shape).some(({ kind }) => kind === "null" || kind === "unknown");
  return { ...known, envText: to ? undefined : known.envText, shape: mayBeNull ? union([implied, NULL]) : implied };
}

function* visitMember(walk: AnalysisWalk, item: Item, point: ProgramPoint): WalkJob {
  const { node } = item;
  switch (node.kind) {
    case "Entry":
      if (typeof node.key !== "string") yield* walk.infer(node.key, point);
      return yield* walk.infer(node.value, conditionally(point));
    case "Effect": {
      const template = walk.structure.extensions.get(point.block)?.includes(item) ? extendedBy(node.value) : undefined;
      return yield* template ? walk.infer(template, conditionally(point)) : walk.infer(node.value, point);
    }
    case "Spread":
      return yield* walk.infer(node.value, point);
    case "If":
      for (const [at, { test }] of node.arms.entries()) yield* inferTest(walk, test, at ? conditionally(point) : point);
      return UNKNOWN_VALUE;
    case "Switch": {
      const known = yield* walk.infer(node.subject, point);
      walk.facts.comparisons.push({ point, subject: node.subject, known, against: node });
      return known;
    }
    case "Loop": {
      const each = loopVariablesOf(yield* walk.infer(node.subject, point));
      const turn = { ...point, mayNotRun: true, locals: { outer: point.locals, names: new Map() } };
      if (node.key) bindLocal(walk, turn, node.key.name, node.key.start, each.key);
      bindLocal(walk, turn, node.item.name, node.item.start, each.item);
      walk.facts.loops.push({ point, node, turn: enterLocalBlock(walk, node, turn, originOf(point.unit, point.item)) });
      return UNKNOWN_VALUE;
    }
    default:
      return UNKNOWN_VALUE;
  }
}

/** Visits a directive. Its settings are in scope in its handler, and in the directives that it wraps. */
export function* visitDirective(
  walk: AnalysisWalk,
  node: Directive,
  around: ProgramPoint,
  parent?: DirectiveFact,
): WalkJob<void> {
  const { unit } = around;
  const outer = { ...around, item: undefined, inHandler: true, mayNotRun: true };
  const args: Inferred[] = [];
  for (const { value } of node.args) args.push(wordsOf(value) ?? (yield* walk.infer(value, outer)));
  const { root, named } = around.block.tree;
  const name = settingsName(node);
  const slot = isConfiguration(node) ? root.keys.get(`#${node.name}`) : named.keys.get(`#${node.name} ${name}`);
  const merged = parent || !slot?.last?.isBlock ? undefined : slot.last;
  const block = merged
    ? bodyOf(merged)
    : enterLocalBlock(walk, node.settings, outer, { ...originOf(unit), settingsDepth: 1 });
  const site = unit.site({ start: node.start, end: node.nameEnd });
  const known = (other: Block): ReturnType<typeof knownBlock> => knownBlock(walk, other, site);
  const fact = { node, unit, point: outer, parent, args, known, settings: () => knownBlock(walk, block, site, true) };
  walk.facts.directives.push(fact);
  // A test's body does not see the test's settings, so `@stage` there is the document's key.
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
