/** The members of data: entries with their declared types and rules, branches, loops and directives. */
import { conform } from "../../evaluate/declared-types.js";
import { Definition, type Item, originOf } from "../../resolve/block.js";
import { isConfiguration, settingsName } from "../../resolve/directives.js";
import { bodyOf } from "../../resolve/gather.js";
import type { Directive, Expression } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { isBuiltIn } from "../../syntax/types.js";
import { inferBlock, localBlock } from "./blocks.js";
import { inferTest } from "./expressions.js";
import type { DirectiveFact, Place } from "./facts.js";
import { bind } from "./functions.js";
import { knownBlock } from "./known.js";
import { builtFrom, declaredShape, exactly, type Inferred, NAMED, NULL, optionsOf, union } from "./shapes.js";
import { UNKNOWN, withoutNull } from "./shapes.js";
import { type Job, perhaps, type Walk } from "./walk.js";

export function visitItem(walk: Walk, item: Item): Job | Inferred {
  if (!(item instanceof Definition)) return visitMember(walk, item, walk.placeOf(item));
  walk.facts.entries.push(item);
  const { value } = item.node;
  return value.kind === "Literal" && !item.slot.constraints ? exactly(value.value) : visitEntry(walk, item);
}

function* visitEntry(walk: Walk, definition: Definition): Job {
  const { node, slot } = definition;
  const place = walk.placeOf(definition);
  // A block that a later one merges with is visited as part of that one.
  if (definition.isBlock && definition !== slot.last && !definition.body) return UNKNOWN;
  let known = definition.isBlock
    ? yield* inferBlock(walk, bodyOf(definition), !place.maybe)
    : yield* walk.infer(node.value, place);
  if (definition.role === "rule" || walk.structure.replaced.has(definition)) return known;
  for (const constraint of slot.constraints ?? []) {
    if (constraint === definition || !constraint.origin.inBranch)
      known = constrain(walk, known, definition, constraint);
    else if (known.variable) known = builtFrom([known]);
  }
  return known;
}

function constrain(walk: Walk, known: Inferred, definition: Definition, { node, origin, role }: Definition): Inferred {
  const { type } = node;
  const { value: written } = known;
  if (type) {
    const declared = { type, block: definition.block, unit: origin.unit };
    const value =
      written === undefined || !isBuiltIn(type)
        ? undefined
        : walk.folder.attempt(walk.placeOf(definition), (scope) =>
            conform(written, definition.node.value, declared, scope),
          );
    const variable = type.name === "string" ? known.variable : undefined;
    return { ...known, value, variable, offWord: undefined, shape: declaredShape(type, known.shape) };
  }
  if (role !== "rule" || written !== undefined) return known;
  const name = calleeOf(node.value)?.name ?? "";
  const to = walk.host.operators.find(name)?.rule?.convertsEnvTo;
  if (name === "validate.required") return { ...known, shape: union(withoutNull(known.shape)) };
  const implied = NAMED[to ?? name.replace("validate.", "")];
  if (!implied || implied.kind === known.shape.kind) return known;
  const mayBeNull = optionsOf(known.shape).some(({ kind }) => kind === "null" || kind === "unknown");
  return { ...known, variable: to ? undefined : known.variable, shape: mayBeNull ? union([implied, NULL]) : implied };
}

function* visitMember(walk: Walk, { node }: Item, place: Place): Job {
  switch (node.kind) {
    case "Entry":
      if (typeof node.key !== "string") yield* walk.infer(node.key, place);
      return yield* walk.infer(node.value, perhaps(place));
    case "Effect":
    case "Spread":
      return yield* walk.infer(node.value, place);
    case "If":
      for (const [at, { test }] of node.arms.entries()) yield* inferTest(walk, test, at ? perhaps(place) : place);
      return UNKNOWN;
    case "Switch":
      return yield* walk.infer(node.subject, place);
    case "Loop": {
      const each = builtFrom([yield* walk.infer(node.subject, place)]);
      const turn = { ...place, maybe: true, locals: { outer: place.locals, names: new Map() } };
      for (const name of [node.key, node.item]) if (name) bind(walk, turn, name.name, name.start, each);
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
  const fact = { node, unit, parent, args, settings: () => knownBlock(walk, block, site, true) };
  walk.facts.directives.push(fact);
  if (node.handler) yield* walk.infer(node.handler, { ...outer, block });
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
