import { type CompletionItem, CompletionItemKind as Kind } from "vscode-languageserver";
import { parametersOf } from "../../evaluate/signature.js";
import { Source } from "../../source/source.js";
import { BUILT_IN_DIRECTIVES } from "../../syntax/directive-names.js";
import { parseSource } from "../../syntax/parse.js";
import type { Analysis, Shape, Target } from "../analysis/index.js";
import { type Cursor, cursorAt, isName, type OpenCall } from "./cursor.js";
import { typeText } from "./hover.js";
import { findCallee, labelOf, markdown, nameOfArgument, offeredOperators, signatureOf } from "./operators.js";
import { rangeOf } from "./positions.js";
import { settingsOf } from "./settings.js";
import type { Place, Workspace } from "./workspace.js";

/** Every item replaces the last part of the dotted word before the cursor. The editor filters them. */
export function complete(workspace: Workspace, place: Place): CompletionItem[] {
  const { source } = place.file;
  const cursor = cursorAt(source.text, place.offset);
  const range = rangeOf(source, { start: place.offset - cursor.word.partial.length, end: place.offset });
  const items = new Map<string, CompletionItem>();
  for (const { insertText, ...item } of candidates(workspace, place, cursor)) {
    const newText = insertText ?? item.label;
    const sortText = String(items.size).padStart(6, "0");
    if (!items.has(newText)) items.set(newText, { ...item, sortText, textEdit: { range, newText } });
  }
  return [...items.values()];
}

function candidates(workspace: Workspace, place: Place, cursor: Cursor): CompletionItem[] {
  const { within, word, startsMember, startsArgument, call, directive } = cursor;
  const { sigil, keys } = word;
  if (within === "inert" || (within === "text" && sigil !== "$")) return [];
  if (sigil === "#")
    return startsMember ? [...BUILT_IN_DIRECTIVES].map((label) => ({ label, kind: Kind.Keyword })) : [];
  if (startsMember && !sigil && directive && !directive.isHandler) {
    const settings = settingsOf(directive.name, [...directive.keys, ...keys], directive.forms);
    if (settings.length > 0) {
      return settings.map(({ name, help }) => ({ label: name, kind: Kind.Property, documentation: markdown(help) }));
    }
  }

  const analysis = mended(workspace, place, cursor);
  const at = [place.file.path, word.start] as const;
  const visible = analysis.visibleAt(...at);
  const operators = sigil === "@" || (!sigil && keys.length > 0) ? operatorsBelow(keys) : [];
  const [first, ...rest] = keys;
  if (first !== undefined) {
    const path = [sigil === "$" ? `$${first}` : first, ...rest];
    const below = [...analysis.keysAt(...at, path)]
      .filter(([key]) => isName(key))
      .map(([label, { shape }]) => ({ label, kind: Kind.Field, detail: typeText(shape, 0) }));
    if (below.length > 0 || operators.length > 0 || within === "text") return [...below, ...operators];
    const owner = rest.length === 0 ? visible.names.find(({ name }) => name === first) : undefined;
    const parent = owner ? analysis.staticOf(owner) : analysis.keysAt(...at, path.slice(0, -1)).get(rest.at(-1) ?? "");
    return methodsOf(parent?.shape);
  }
  if (startsMember && !sigil && !visible.inFunction) {
    // The keys that another file gives this block, which this one can override.
    return visible.keys
      .filter(({ name, site }) => isName(name) && site.source.name !== place.file.source.name)
      .map(({ name, path }) => ({ label: name, kind: Kind.Property, detail: path }));
  }
  const names = visible.names
    .filter((target) => isName(target.name) && (visible.inFunction || !isBeingWritten(target, place, word.start)))
    .map((target) => ({
      label: target.name,
      kind: target.kind === "entry" && !target.node.variable ? Kind.Field : Kind.Variable,
      ...(target.kind === "entry" && { detail: target.path }),
    }));
  return [...(call && startsArgument && !sigil ? namedArguments(call) : []), ...names, ...operators];
}

/** The analysis of the text with the unfinished word and what is open around it made whole, so that its scope is known. */
function mended(workspace: Workspace, { id, view, file, offset }: Place, cursor: Cursor): Analysis {
  const { name, text } = file.source;
  if (!view.analysis.diagnostics.some((each) => each.code === "syntax" && each.file === name)) return view.analysis;
  const { word, within, closers, startsMember } = cursor;
  const head = text.slice(0, word.start) + (within === "text" ? "x" : startsMember ? "@x()" : "null");
  const tail = text.slice(offset).replace(/^[\p{L}\p{N}_-]+/u, "");
  let best = { text, errors: Infinity };
  for (let count = 0; count <= Math.min(closers.length, 8) && best.errors > 0; count++) {
    const attempt = head + closers.slice(0, count) + tail;
    const errors = parseSource(new Source(name, attempt)).diagnostics.filter(({ code }) => code === "syntax").length;
    if (errors < best.errors) best = { text: attempt, errors };
  }
  return workspace.imagine(view, new Map([[id, best.text]])).analysis;
}

/** Outside a function, an entry never finds itself. */
function isBeingWritten(target: Target, { file }: Place, offset: number): boolean {
  if (target.kind !== "entry" || target.site.source.name !== file.source.name) return false;
  const { value } = target.node;
  return value.kind !== "Object" && value.start <= offset && offset <= value.end;
}

function operatorsBelow(keys: readonly string[]): CompletionItem[] {
  const prefix = keys.map((key) => `${key}.`).join("");
  return offeredOperators
    .filter(({ name }) => name.startsWith(prefix))
    .map((operator) => ({
      label: operator.name.slice(prefix.length),
      kind: Kind.Function,
      detail: signatureOf(operator),
      documentation: markdown(operator.help),
    }));
}

function methodsOf(shape: Shape | undefined): CompletionItem[] {
  return shape?.kind === "string" || shape?.kind === "array" ? operatorsBelow([shape.kind]) : [];
}

function namedArguments({ callee, args }: OpenCall): CompletionItem[] {
  const found = findCallee(callee);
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
      detail: labelOf(parameter),
    }));
}
