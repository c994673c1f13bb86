import { type CompletionItem, CompletionItemKind as Kind } from "vscode-languageserver";
import { parametersOf } from "../../evaluate/host/signature.js";
import { definitionsOf } from "../../load/define-directive.js";
import { Source } from "../../source/source.js";
import type { Entry, Node } from "../../syntax/ast.js";
import { BUILT_IN_DIRECTIVES } from "../../syntax/directive-names.js";
import { lineEnd } from "../../syntax/lexer/characters.js";
import { BUILT_IN_TYPES } from "../../syntax/lexer/types.js";
import { parseSource } from "../../syntax/parse.js";
import { spellType } from "../../syntax/types.js";
import { childrenOf } from "../../syntax/walk.js";
import type { Analysis, EntryTarget, KeyShape, ReferenceTarget, ValueShape } from "../analysis/index.js";
import { type Cursor, cursorAt, isName, type OpenCall, type OpenPath } from "./cursor.js";
import { typeText } from "./hover.js";
import {
  type EditorOperators,
  findCallee,
  markdown,
  nameOfArgument,
  parameterLabel,
  QUERY_METHODS,
  signatureOf,
} from "./operators.js";
import { rangeOf } from "./positions.js";
import { settingsOf } from "./settings.js";
import type { BufferPosition, Workspace } from "./workspace.js";

/** Every item replaces the last part of the dotted word before the cursor. The editor filters them. */
export function complete(workspace: Workspace, position: BufferPosition): CompletionItem[] {
  const { source } = position.file;
  const cursor = cursorAt(source.text, position.offset);
  const range = rangeOf(source, { start: position.offset - cursor.word.partial.length, end: position.offset });
  const items = new Map<string, CompletionItem>();
  for (const { insertText, ...item } of candidates(workspace, position, cursor)) {
    const newText = insertText ?? item.label;
    const sortText = String(items.size).padStart(6, "0");
    if (!items.has(newText)) items.set(newText, { ...item, sortText, textEdit: { range, newText } });
  }
  return [...items.values()];
}

function candidates(workspace: Workspace, position: BufferPosition, cursor: Cursor): CompletionItem[] {
  const { within, word, startsMember, startsArgument, call, directive } = cursor;
  const { sigil, keys } = word;
  if (within === "inert" || (within === "text" && sigil !== "$")) return [];
  if (sigil === "#") {
    const names = startsMember
      ? [...new Set([...BUILT_IN_DIRECTIVES, "test", ...definitionsOf(workspace.options.directives).keys()])]
      : [];
    return names.map((label) => ({ label, kind: Kind.Keyword }));
  }
  if (startsMember && !sigil && directive && !directive.isHandler) {
    const settings = settingsOf(directive.name, [...directive.keys, ...keys], directive.forms);
    if (settings.length > 0) {
      return settings.map(({ name, help }) => ({ label: name, kind: Kind.Property, documentation: markdown(help) }));
    }
  }

  if (cursor.continuesQuery) return operatorsBelow({ offered: QUERY_METHODS }, ["Query"]);
  if (cursor.path && !(cursor.path.inSelector && sigil)) return keysInPath(workspace, position, cursor, cursor.path);

  const analysis = mended(workspace, position, cursor);
  const at = [position.file.path, word.start] as const;
  const visible = analysis.visibleAt(...at);
  const operators = sigil === "@" || (!sigil && keys.length > 0) ? operatorsBelow(workspace.operators, keys) : [];
  const [first, ...rest] = keys;
  if (first !== undefined) {
    const path = [sigil === "$" ? `$${first}` : first, ...rest];
    const below = fieldItems(analysis.keysAt(...at, path));
    if (below.length > 0 || operators.length > 0 || within === "text") return [...below, ...operators];
    const owner = rest.length === 0 ? visible.names.find(({ name }) => name === first) : undefined;
    const parent = owner ? analysis.staticOf(owner) : analysis.keysAt(...at, path.slice(0, -1)).get(rest.at(-1) ?? "");
    return methodsOf(workspace.operators, parent?.shape);
  }
  if (startsMember && !sigil) {
    // The keys that a type, a template or another layer gives this block, which this body can override.
    const { own, shapes } = bodyAround(analysis, ...at);
    const given = visible.keys.filter(({ name, node }) => isName(name) && !own.has(node) && !isType(node));
    // For a union of records, the fields of every option are offered, since only a load chooses among them.
    const options = shapes.length > 1 ? shapes.flatMap(keysOfShape) : [];
    if (!visible.inFunction || given.length + options.length > 0) return [...given.map(keyItem), ...options];
  }
  const types = visible.names
    .filter((target) => target.kind === "entry" && isType(target.node))
    .map(({ name }) => ({ label: name, kind: Kind.Class }));
  const builtIn = BUILT_IN_TYPES.map((label) => ({ label, kind: Kind.Keyword }));
  if (cursor.namesType === "must") return [...types, ...builtIn];
  const isExtended = call?.callee === "extend" && startsArgument && !sigil;
  const names = visible.names
    .filter((target) => target.kind !== "entry" || !isType(target.node))
    .filter((target) => isName(target.name) && (visible.inFunction || !isBeingWritten(target, position, word.start)))
    .map((target) => ({
      label: target.name,
      kind: target.kind === "entry" && !target.node.variable ? Kind.Field : Kind.Variable,
      ...(target.kind === "entry" && { detail: target.path }),
    }));
  const typeNames = cursor.namesType ? [...types, ...builtIn] : isExtended ? types : [];
  return [
    ...(call && startsArgument && !sigil ? namedArguments(workspace.operators, call) : []),
    ...names,
    ...typeNames,
    ...operators,
  ];
}

function isType({ value }: Entry): boolean {
  return value.kind === "Type";
}

function keyItem({ name, path, node }: EntryTarget): CompletionItem {
  const insertText = node.variable ? `$${name}` : name;
  return { label: name, insertText, kind: Kind.Property, detail: node.type ? spellType(node.type) : path };
}

/** The members of the innermost written body around an offset, and the shapes that its value may have. */
function bodyAround(analysis: Analysis, file: string, offset: number): { own: Set<Node>; shapes: ValueShape[] } {
  let members: readonly Node[] = [];
  let shapes: ValueShape[] = [];
  for (let node: Node | undefined = analysis.files.find(({ path }) => path === file)?.ast; node;) {
    if (node.kind === "File" || node.kind === "Object" || node.kind === "Type") members = childrenOf(node);
    if (node.kind === "List") shapes = shapesBelow(shapes, undefined);
    if (node.kind === "Entry" && typeof node.key === "string") {
      const target = analysis.referenceAt(file, node.keyEnd)?.targets.at(-1);
      const declared = target ? optionsOf(analysis.staticOf(target).shape) : [];
      shapes = shapes.length > 1 ? shapesBelow(shapes, node.key) : declared;
    }
    node = childrenOf(node).find(({ start, end }) => start < offset && offset < end);
  }
  return { own: new Set(members), shapes };
}

/**
 * The keys that an `override` or a `delete` can name next. The unfinished member is taken out before the text is
 * analysed.
 */
function keysInPath(
  workspace: Workspace,
  position: BufferPosition,
  { word }: Cursor,
  path: OpenPath,
): CompletionItem[] {
  const { text } = position.file.source;
  const analysis = rewritten(
    workspace,
    position,
    `${text.slice(0, path.start)}@x()`,
    cursorAt(text, path.start).closers,
    text.slice(lineEnd(text, position.offset)),
  );
  const keys = word.keys.filter((key) => key !== "");
  const [first, ...rest] = [...path.steps, ...keys];
  const isVariable = word.sigil === "$" && path.steps.length === 0 ? true : first?.startsWith("$") === true;
  const entries = analysis
    .visibleAt(position.file.path, path.start)
    .keys.filter(({ node }) => node.variable === isVariable && !isType(node));
  if (first === undefined)
    return entries
      .filter(({ name }) => isName(name))
      .map(({ name, path }) => ({ label: name, kind: Kind.Property, detail: path }));
  const start = entries.find(({ name }) => name === first.replace(/^\$/, ""));
  return rest.reduce(shapesBelow, start ? optionsOf(analysis.staticOf(start).shape) : []).flatMap(keysOfShape);
}

function optionsOf(shape: ValueShape): ValueShape[] {
  return shape.kind === "union" ? shape.options.flatMap(optionsOf) : [shape];
}

/** @param key undefined for the items of a list */
function shapesBelow(shapes: ValueShape[], key: string | undefined): ValueShape[] {
  return shapes.flatMap((shape) => {
    const items = shape.kind === "array" && key === undefined ? shape.items : undefined;
    const inner = shape.kind === "object" && key !== undefined ? (shape.keys.get(key)?.shape ?? shape.rest) : items;
    return inner ? optionsOf(inner) : [];
  });
}

function keysOfShape(shape: ValueShape): CompletionItem[] {
  return shape.kind === "object" ? fieldItems(shape.keys) : [];
}

function fieldItems(keys: ReadonlyMap<string, KeyShape>): CompletionItem[] {
  return [...keys]
    .filter(([key]) => isName(key))
    .map(([label, { shape }]) => ({ label, kind: Kind.Field, detail: typeText(shape, 0) }));
}

/**
 * Analyses the text with the unfinished word replaced and its open brackets closed, so that the scope at the cursor is
 * known.
 */
function mended(workspace: Workspace, position: BufferPosition, cursor: Cursor): Analysis {
  const { view, file, offset } = position;
  const { name, text } = file.source;
  const { word, within, closers, startsMember } = cursor;
  // An indented block ends at its last member, so a dummy member is put on a blank line below it.
  const mayExtendBlock = startsMember && word.start === offset && !closers && /[ \t]/.test(text.charAt(offset - 1));
  const isBroken = view.analysis.diagnostics.some((each) => each.code === "syntax" && each.file === name);
  if (!isBroken && !mayExtendBlock) return view.analysis;
  const head = text.slice(0, word.start) + (within === "text" ? "x" : startsMember ? "@x()" : "null");
  const tail = text.slice(offset).replace(/^[\p{L}\p{N}_-]+/u, "");
  return rewritten(workspace, position, head, closers, tail);
}

/** Analyses `head` and `tail` joined by as many of the closing brackets as give the fewest syntax errors. */
function rewritten(
  workspace: Workspace,
  { id, view, file }: BufferPosition,
  head: string,
  closers: string,
  tail: string,
): Analysis {
  const { name, text } = file.source;
  let best = { text, errors: Infinity };
  for (let count = 0; count <= Math.min(closers.length, 8) && best.errors > 0; count++) {
    const attempt = head + closers.slice(0, count) + tail;
    const errors = parseSource(new Source(name, attempt)).diagnostics.filter(({ code }) => code === "syntax").length;
    if (errors < best.errors) best = { text: attempt, errors };
  }
  return workspace.viewWithTexts(view, new Map([[id, best.text]])).analysis;
}

/**
 * True for the entry whose value holds the cursor. Outside a function it cannot refer to itself, so it is not offered.
 */
function isBeingWritten(target: ReferenceTarget, { file }: BufferPosition, offset: number): boolean {
  if (target.kind !== "entry" || target.site.source.name !== file.source.name) return false;
  const { value } = target.node;
  return value.kind !== "Object" && value.start <= offset && offset <= value.end;
}

function operatorsBelow({ offered }: Pick<EditorOperators, "offered">, keys: readonly string[]): CompletionItem[] {
  const prefix = keys.map((key) => `${key}.`).join("");
  return offered
    .filter(({ name }) => name.startsWith(prefix))
    .map((operator) => ({
      label: operator.name.slice(prefix.length),
      kind: Kind.Function,
      detail: signatureOf(operator),
      documentation: markdown(operator.help),
    }));
}

function methodsOf(operators: EditorOperators, shape: ValueShape | undefined): CompletionItem[] {
  return shape?.kind === "string" || shape?.kind === "array" ? operatorsBelow(operators, [shape.kind]) : [];
}

function namedArguments(operators: EditorOperators, { callee, args }: OpenCall): CompletionItem[] {
  const found = findCallee(operators, callee);
  if (!found) return [];
  const { positional, options } = parametersOf(found.operator);
  const earlier = args.slice(0, -1).map(nameOfArgument);
  const filled = found.given + earlier.filter((name) => !name).length;
  return [...positional.slice(filled), ...options]
    .filter(({ name, rest }) => !rest && !earlier.includes(name))
    .map((parameter) => ({
      label: `${parameter.name}:`,
      insertText: `${parameter.name}: `,
      filterText: parameter.name,
      kind: Kind.Property,
      detail: parameterLabel(parameter),
    }));
}
