/**
 * What the text tells of a value: its kind and its keys. Nothing is evaluated or gathered for it, so it may be asked of
 * a definition that a load never works out.
 */
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import type { Expression, FunctionNode, Member, Path } from "../syntax/ast.js";
import { type Callee, calleeOf, extendedBy, isImport, isImportName, stringLiteral } from "../syntax/calls.js";
import { bodiesOf } from "../syntax/walk.js";
import { type Block, Definition, type Item } from "./block.js";
import { copiesNothingNew } from "./self-spreads.js";
import type { Unit } from "./unit.js";
import { isWordLike } from "./words.js";

/** A `scalar` is no object or list, and nothing more is known of it. */
export type OutlineKind = "object" | "list" | "string" | "number" | "boolean" | "null" | "scalar" | "unknown";

export interface Outline {
  readonly kind: OutlineKind;
  /** The keys that an object is known to have. */
  readonly keys?: ReadonlyMap<string, OutlineField>;
  /** For an object: it has no keys besides `keys`. For a list: it is empty. */
  readonly isComplete?: boolean;
}

interface OutlineField {
  /** Absent for a part of a computed value. */
  readonly written?: { readonly value: Expression; readonly site: Site };
  outline(): Outline;
}

/** Where an expression stands. Names are followed only from a `block`, and not when they are local. */
interface Context {
  readonly unit: Unit;
  readonly block: Block | undefined;
  readonly item: Item;
  readonly isLocal: (name: string) => boolean;
  readonly depth: number;
  /** The load evaluates the expression, so the files that it imports may be read. */
  readonly isEvaluated: boolean;
}

const UNKNOWN: Outline = { kind: "unknown" };
const SCALAR: Outline = { kind: "scalar" };
const DEEPEST = 6;
const MOST_OPTIONS = 4;
/** The operators that never give an object or a list. */
const GIVES_SCALAR = new RegExp(
  `^(?:${`abs avg base64.* bool bytes ceil clamp date date.* decrypt duration encrypt env.* file.exists file.read file.size
  float floor hash int json.stringify len math max min pow regex.replace round secret sqrt string string.(?!split).*
  time.now typeof url.* uuid`.replace(/\s+/g, "|")})$`,
);

const outlines = new WeakMap<Definition, Outline>();

export function isListOrObject({ kind }: Outline): boolean {
  return kind === "object" || kind === "list";
}

export function isEmpty({ keys, isComplete }: Outline): boolean {
  return isComplete === true && !keys?.size;
}

/** The outline of a definition, merged with those of the blocks directly before it. */
export function outlineOf(definition: Definition, depth = 0): Outline {
  let outline = outlines.get(definition);
  if (outline) return outline;
  // This ends the recursion for a value that depends on itself.
  outlines.set(definition, UNKNOWN);
  const parts: Outline[] = [];
  for (let part: Definition | undefined = definition; part; part = part.previous) {
    const { node, role, copied } = part;
    if (node.value.kind === "Object" && copiesNothingNew(part))
      parts.push(ofMembers(node.value.members.slice(1), contextOf(part, depth, false)));
    else if (role !== "copy") parts.push(ofNode(node.value, contextOf(part, depth, false)));
    else parts.push(part.isBlock && !(copied instanceof Map) ? { kind: "object" } : ofData(copied));
    if (!part.isBlock || !part.previous?.isBlock) break;
  }
  outlines.set(definition, (outline = merged(parts.reverse())));
  return outline;
}

/** The outline of an expression in `item` that a load would evaluate, so its imports may be read. */
export function outlineOfEvaluated(node: Expression, item: Item): Outline {
  return ofNode(node, contextOf(item, 0, true));
}

/** The kind of a value that is written out, or was copied. Undefined for one that is computed. */
export function literalKind(definition: Definition): OutlineKind | undefined {
  const { value } = definition.node;
  if (definition.isBlock) return "object";
  if (value.kind === "List") return "list";
  if (value.kind === "Template") return "string";
  if (value.kind === "Literal") return ofData(value.value).kind;
  if (value.kind === "Text") return referenceIn(value.value, contextOf(definition, 0, false)) ? undefined : "string";
  const kind = value.kind === "Range" || definition.role === "copy" ? outlineOf(definition).kind : undefined;
  return kind === "unknown" || kind === "scalar" ? undefined : kind;
}

/** True for a copy that a spread made. Those of an `@extend` keep the places of their keys, and merge as written keys do. */
export function isFromSpread({ role, node }: Definition): boolean {
  return role === "copy" && !("written" in node);
}

/** Sets the outline of a definition that has no text of its own, such as a key of a spread. */
export function assumeOutline(definition: Definition, outline: Outline): void {
  outlines.set(definition, outline);
}

function contextOf(item: Item, depth: number, isEvaluated: boolean): Context {
  return { unit: item.origin.unit, block: item.block, item, isLocal: () => false, depth, isEvaluated };
}

function ofData(data: unknown): Outline {
  if (data instanceof Map) {
    const keys = new Map<string, OutlineField>();
    for (const [key, item] of data as Map<string, unknown>) keys.set(key, { outline: () => ofData(item) });
    return { kind: "object", keys, isComplete: true };
  }
  if (Array.isArray(data)) return { kind: "list", isComplete: data.length === 0 };
  if (data === null) return { kind: "null" };
  const type = typeof data;
  if (type === "string" || type === "boolean") return { kind: type };
  return type === "number" || type === "bigint" ? { kind: "number" } : SCALAR;
}

function ofNode(node: Expression, context: Context): Outline {
  if (context.depth > DEEPEST) return UNKNOWN;
  switch (node.kind) {
    case "Literal":
      return ofData(node.value);
    case "Template":
      return { kind: "string" };
    case "Text":
      return referenceIn(node.value, context) ?? { kind: "string" };
    case "Range":
      return ofData(new Map<string, unknown>(Object.entries({ min: node.min, max: node.max, type: "range" })));
    case "List":
      return { kind: "list", isComplete: node.items.length === 0 };
    case "Object":
      return ofMembers(node.members, context);
    case "Name": {
      const found = lookUp(node.name, node.sigil === "$", context);
      return found ? outlineOf(found, context.depth + 1) : /^[A-Z][A-Z\d_]*$/.test(node.name) ? SCALAR : UNKNOWN;
    }
    case "Path":
      return ofPath(node, context);
    case "Conditional":
      return either([...node.arms.map((arm) => arm.value), node.otherwise], context);
    case "Binary": {
      const operands = [node.first, ...node.rest.map((link) => link.operand)];
      const operator = node.rest[0]?.operator ?? "";
      if (["??", "||", "&&"].includes(operator)) return either(operands, context);
      return operator === "+" && either(operands, context).kind === "list" ? { kind: "list" } : SCALAR;
    }
    case "Selection":
      return { kind: "list" };
    case "Generator":
    case "Invalid":
      return UNKNOWN;
    default:
      return SCALAR;
  }
}

function ofMembers(members: readonly Member[], context: Context): Outline {
  const keys = new Map<string, OutlineField>();
  const locals = new Set<string>();
  const inner = { ...context, isLocal: (name: string) => locals.has(name) || context.isLocal(name) };
  let isComplete = true;
  const add = (member: Member): void => {
    if (member.kind === "Entry" && typeof member.key === "string") {
      const { key, value, start, keyEnd } = member;
      locals.add(key);
      if (member.variable || member.amends === "delete") return;
      const written = { value, site: context.unit.site({ start, end: keyEnd }) };
      addField(keys, key, { written, outline: once(() => ofNode(value, inner)) });
    } else if (member.kind === "If" || member.kind === "Switch") bodiesOf(member).flat().forEach(add);
    else if (member.kind === "Spread") {
      const spread = ofNode(member.value, deeper(context));
      for (const [key, field] of spread.keys ?? []) keys.set(key, field);
      isComplete &&= spread.isComplete === true;
    } else if (member.kind !== "Effect" || isImport(member.value) || extendedBy(member.value)) isComplete = false;
  };
  members.forEach(add);
  return { kind: "object", keys, isComplete };
}

/** For a merged field: all the fields that went into it, so that a key with many layers is merged in one pass. */
const layersOfFields = new WeakMap<OutlineField, OutlineField[]>();

function addField(keys: Map<string, OutlineField>, key: string, field: OutlineField): void {
  const earlier = keys.get(key);
  if (!earlier) return void keys.set(key, field);
  const layers = [...(layersOfFields.has(earlier) ? [] : [earlier]), field];
  const all = layersOfFields.get(earlier) ?? [];
  const count = all.push(...layers);
  const both = { ...field, outline: once(() => merged(all.slice(0, count).map((each) => each.outline()))) };
  layersOfFields.delete(earlier);
  layersOfFields.set(both, all);
  keys.set(key, both);
}

/** Objects merge, and anything else replaces what came before. */
function merged(parts: readonly Outline[]): Outline {
  const objects = parts.slice(parts.findLastIndex(({ kind }) => kind !== "object") + 1);
  if (objects.length <= 1) return parts.at(-1) ?? UNKNOWN;
  const keys = new Map<string, OutlineField>();
  for (const part of objects) for (const [key, field] of part.keys ?? []) addField(keys, key, field);
  return { kind: "object", keys, isComplete: objects.every(({ isComplete }) => isComplete) };
}

/**
 * The outline of a value that comes from one of these expressions. If any may be an object or a list, so is the
 * outline.
 */
function either(nodes: readonly Expression[], context: Context): Outline {
  const options = nodes.slice(-MOST_OPTIONS).map((node) => ofNode(node, deeper(context)));
  const isUnknown = options.some(({ kind }) => kind === "unknown");
  const objects = options.filter(({ kind }) => kind === "object");
  if (objects.length > 0) return isUnknown ? { ...merged(objects), isComplete: false } : merged(objects);
  if (options.some(({ kind }) => kind === "list")) return { kind: "list", isComplete: options.every(isEmpty) };
  return options.some(({ kind }) => kind !== "unknown" && kind !== "null") || !isUnknown ? SCALAR : UNKNOWN;
}

function ofPath(node: Path, context: Context): Outline {
  const callee = calleeOf(node);
  if (!callee && node.head.kind === "Name" && node.head.name === "env") return SCALAR;
  let outline = callee ? ofCall(callee, context) : ofNode(node.head, deeper(context));
  for (const step of node.steps.slice(callee ? callee.index + 1 : 0)) {
    outline = (step.kind === "Key" ? outline.keys?.get(step.key)?.outline() : undefined) ?? UNKNOWN;
  }
  return outline;
}

function ofCall({ name, head, args, path }: Callee, context: Context): Outline {
  const own = lookUp(name, head.sigil === "$", context);
  if (own?.node.value.kind === "Function") return resultOf(own.node.value, contextOf(own, context.depth + 1, false));
  const values = args.map(({ value }) => value);
  if (isImportName(name)) return ofImport(stringLiteral(values[0]), path, context);
  if (name === "env") return values[1] ? either([values[1]], context) : SCALAR;
  if (name === "if") return either(values.slice(1), context);
  if (name !== "merge") return GIVES_SCALAR.test(name) ? SCALAR : UNKNOWN;
  const parts = values.slice(0, MOST_OPTIONS).map((value) => ofNode(value, deeper(context)));
  const all = merged(parts.map((part) => (part.kind === "object" ? part : { kind: "object" })));
  return values.length > MOST_OPTIONS ? { ...all, isComplete: false } : all;
}

function resultOf({ params, members }: FunctionNode, outer: Context): Outline {
  const bound = members.flatMap((each) => (each.kind === "Entry" && typeof each.key === "string" ? each.key : []));
  const locals = new Set([...params.map(({ name }) => name), ...bound]);
  const context = { ...outer, isLocal: (name: string) => locals.has(name) };
  if (members.every(({ kind }) => kind === "Entry")) return ofMembers(members, context);
  const last = members.at(-1);
  const isStraight = members.every((member) => member === last || member.kind === "Entry");
  return isStraight && (last?.kind === "Return" || last?.kind === "Effect") ? ofNode(last.value, context) : UNKNOWN;
}

function ofImport(path: string | undefined, call: Path, context: Context): Outline {
  if (path === undefined || !context.isEvaluated) return UNKNOWN;
  const { files } = context.item.block.tree.resolver;
  try {
    const file = files.import(path, context.unit.site(call), true);
    if (!file) return UNKNOWN;
    const unit = context.unit.imports(file, call, files.options.limits);
    const inside = { ...deeper(context), unit, block: undefined, isEvaluated: false };
    return file.data ? ofNode(file.data, inside) : ofMembers(file.members, inside);
  } catch (thrown) {
    // Evaluating the import reports it.
    if (thrown instanceof Fault) return UNKNOWN;
    throw thrown;
  }
}

/** What unquoted text refers to. Undefined if it is text. */
function referenceIn(text: string, context: Context): Outline | undefined {
  if (!isWordLike(text)) return undefined;
  const [name = "", ...keys] = text.split(".");
  if (context.isLocal(name)) return UNKNOWN;
  const found = lookUp(name, false, context);
  if (!found || found.isBlock !== keys.length > 0) return undefined;
  let outline: Outline | undefined = outlineOf(found, context.depth + 1);
  for (const key of keys) outline = outline?.keys?.get(key)?.outline() ?? (outline?.isComplete ? undefined : UNKNOWN);
  return outline;
}

/** Unlike `findName`, it gathers no block and marks no key as read. */
function lookUp(name: string, prefersVariable: boolean, { block, item, isLocal }: Context): Definition | undefined {
  if (isLocal(name)) return undefined;
  for (const variable of [prefersVariable, !prefersVariable]) {
    for (let around = block; around; around = around.parent) {
      const slot = around.slot(name, variable);
      const found = item instanceof Definition && item.slot === slot ? item.previous : slot?.last;
      if (found) return found;
    }
  }
  return undefined;
}

function deeper(context: Context): Context {
  return { ...context, depth: context.depth + 1 };
}

function once(work: () => Outline): () => Outline {
  let outline: Outline | undefined;
  return () => {
    if (outline) return outline;
    outline = UNKNOWN;
    return (outline = work());
  };
}
