/** Follows a part of a value through the expressions that pass it on, up to the one that computes it. */
import { type ExpressionEvent, FunctionEvent, OperatorEvent } from "../../../evaluate/trace/timeline.js";
import { isDict } from "../../../evaluate/values/value.js";
import { Definition } from "../../../resolve/block.js";
import type { ListNode, Path, PathStep } from "../../../syntax/ast.js";
import { valueBelow } from "../list-history.js";
import { followIntoInput, inputsFrom, isHandedOn } from "./calls.js";
import { followEntry, followIntoBlock, followRead } from "./entries.js";
import { callsIn, eventOfNode, expressionsIn } from "./events.js";
import { followLocal } from "./locals.js";
import { indexIn, listLength, nameBelow, type PartPath } from "./parts.js";
import { addCondition, addLiteral, SHAPE_ONLY, type SourceSearch, type WantedPart, WHOLE } from "./search.js";

/**
 * Ends the search at an expression that computes the part. A named value gets its own line, and otherwise its inputs
 * are followed.
 */
export function stopAt(search: SourceSearch, event: ExpressionEvent, want: WantedPart): void {
  if (followIntoBlock(search, event.value, want)) return;
  if (want.name) {
    search.found.push({ ...want, kind: "expression", event, value: valueBelow(event.value, want.keys) });
    return;
  }
  const { node } = event;
  const all = want.isShapeOnly ? SHAPE_ONLY : WHOLE;
  for (const local of node.kind === "Text" ? [] : event.locals) {
    const named = node.kind === "Template" ? node.parts : [];
    const paths = named.flatMap((part) =>
      typeof part !== "string" && part.kind === "DollarName" && part.name === local.name ? [part.keys] : [],
    );
    for (const keys of paths.length > 0 ? paths : [[]]) followLocal(search, local, event.began, { keys });
  }
  for (const [at, inner] of event.inner.entries())
    search.follow(inner, node.kind === "Generator" && at === 0 && event.inner.length > 1 ? SHAPE_ONLY : all);
  for (const read of event.reads) followRead(search, read, all);
}

/**
 * Follows the part through an expression that only passes it on, or has it as a literal. False for any other
 * expression.
 */
export function passes(search: SourceSearch, event: ExpressionEvent, want: WantedPart): boolean {
  const { node, inner } = event;
  const [key, ...rest] = want.keys;
  const last = inner.at(-1);
  if (addLiteral(search, node, event, want)) return true;
  switch (node.kind) {
    case "Name":
      return inner.length === 0 && followReference(search, event, node.name, [], want);
    case "Text": {
      const [name = "", ...keys] = node.value.split(".");
      if (event.value !== node.value) return followReference(search, event, name, keys, want);
      return addLiteral(search, { ...node, kind: "Literal" }, event, want);
    }
    case "Path":
      return followPath(search, event, node, node.steps.length, want);
    case "Conditional":
      if (!last || (key === undefined && (want.name || !event.scope.frame))) return false;
      for (const test of inner.slice(0, -1)) addCondition(search, test);
      search.follow(last, want);
      return true;
    case "Binary":
      if (!last || key === undefined) return false;
      if (node.rest[0]?.operator === "+")
        return followIntoInput(inputsFrom(search, inner), event.value, want, true) !== undefined;
      for (const earlier of inner.slice(0, -1)) search.follow(earlier, SHAPE_ONLY);
      search.follow(last, want);
      return true;
    case "List":
      if (key === undefined && want.isShapeOnly) {
        const spread = new Set(node.items.flatMap((item) => (item.kind === "Spread" ? item.value : [])));
        for (const each of expressionsIn(event)) if (spread.has(each.node)) search.follow(each, SHAPE_ONLY);
        return true;
      }
      return key !== undefined && followItem(search, event, node, indexIn(event.value, key), { ...want, keys: rest });
    case "Generator":
      return key !== undefined && followTurn(search, event, key, want);
    default:
      return false;
  }
}

function followItem(
  search: SourceSearch,
  list: ExpressionEvent,
  { items }: ListNode,
  index: number,
  want: WantedPart,
): boolean {
  const events = new Map(expressionsIn(list).map((event) => [event.node, event]));
  let left = index;
  for (const item of items) {
    const event = events.get(item.kind === "Spread" ? item.value : item);
    const length = item.kind === "Spread" ? listLength(event?.value) : 1;
    if (left >= length) left -= length;
    else if (event) {
      search.follow(event, item.kind === "Spread" ? { ...want, keys: [String(left), ...want.keys] } : want);
      return true;
    } else return item.kind !== "Spread" && addLiteral(search, item, list, want);
  }
  return false;
}

function followTurn(search: SourceSearch, generator: ExpressionEvent, key: string, want: WantedPart): boolean {
  let left = indexIn(generator.value, key);
  for (const body of generator.inner.slice(1)) {
    const isKeyed = isDict(body.value);
    if (isKeyed ? valueBelow(body.value, [key]) !== undefined : left < listLength(body.value)) {
      search.follow(body, isKeyed ? want : { ...want, keys: [String(left), ...want.keys.slice(1)] });
      return true;
    }
    left -= listLength(body.value);
  }
  return false;
}

/**
 * Follows the value that a path has after its first `count` steps. False if the trace does not tell where it came from.
 */
export function followPath(
  search: SourceSearch,
  event: ExpressionEvent,
  { head, steps }: Path,
  count: number,
  want: WantedPart,
): boolean {
  const calls = callsIn(event, steps);
  if (!calls) return false;
  const at = steps.slice(0, count).findLastIndex(({ kind }) => kind === "Call");
  const keys: string[] = [];
  for (const step of steps.slice(at + 1, count)) {
    const index = step.kind === "Index" ? eventOfNode(event, step.index) : undefined;
    const key = step.kind === "Key" ? step.key : index?.value;
    if (typeof key !== "string" && typeof key !== "number") return false;
    if (index) search.follow(index, WHOLE);
    keys.push(String(key));
  }
  const from = at >= 0 ? calls.get(steps[at] as PathStep) : eventOfNode(event, head);
  if (!from) return head.kind === "Name" && followReference(search, event, head.name, keys, want);
  // Most operators compute a new value. If that value has a name, the search stops here so that it gets its own line.
  const isComputed =
    from instanceof OperatorEvent && !from.externalRead && !isHandedOn(search, from, [...keys, ...want.keys]);
  if (isComputed && want.name && count === steps.length) return false;
  const callee = from instanceof FunctionEvent && at === 0 && head.kind === "Name" ? head : undefined;
  if (from instanceof FunctionEvent)
    for (const entry of event.reads) if (entry instanceof Definition) search.found.push({ kind: "way", entry });
  const name = want.name ?? (callee && nameBelow(`${callee.sigil}${callee.name}(…)`, [...keys, ...want.keys]));
  search.follow(from, { ...want, name, keys: [...keys, ...want.keys] });
  return true;
}

/**
 * Follows a name and the keys after it. The trace has only the innermost entry, since the evaluator does not read the
 * blocks on the way.
 */
function followReference(
  search: SourceSearch,
  event: ExpressionEvent,
  name: string,
  keys: PartPath,
  want: WantedPart,
): boolean {
  const [local] = event.locals;
  const [read] = event.reads;
  if (local) followLocal(search, local, event.began, { ...want, keys: [...keys, ...want.keys] });
  else if (read instanceof Definition) {
    const path = [name, ...keys];
    const used = path.findLastIndex((_, at) => endsWith(read, path.slice(name === "self" ? 1 : 0, at + 1)));
    followEntry(search, read, used < 0 ? WHOLE : { ...want, keys: [...path.slice(used + 1), ...want.keys] });
  } else return false;
  return true;
}

/** True if these are the last keys of the entry's path. */
function endsWith({ slot }: Definition, keys: PartPath): boolean {
  let at: typeof slot | undefined = slot;
  for (const key of keys.toReversed()) {
    if (at?.key !== key) return false;
    at = at.block.owner;
  }
  return keys.length > 0;
}
