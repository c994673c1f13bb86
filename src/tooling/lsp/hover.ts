import type { Hover, MarkupContent } from "vscode-languageserver";
import { isDict, isList, show, type Value } from "../../evaluate/values/value.js";
import type { DeclaredType } from "../../syntax/ast.js";
import { extendedBy } from "../../syntax/calls.js";
import { isBareField, spellType } from "../../syntax/types.js";
import type { ReferenceTarget, ValueShape } from "../analysis/index.js";
import { cursorAt } from "./cursor.js";
import { codeBlock, markdown, signatureOf } from "./operators.js";
import { rangeOf } from "./positions.js";
import { settingsOf } from "./settings.js";
import type { View } from "./view.js";
import type { BufferPosition } from "./workspace.js";

const MOST_KEYS_SHOWN = 12;
/** A password in plain text is not marked as a `Secret`, but must not show in a hover wherever it is used. */
const SECRET_NAME = /pass(?:word|wd|phrase)|secret|token|credential|(?:api|private|access|signing)[_-]?key/i;
const URL_PASSWORD = /:\/\/[^\s/:]{0,200}:\S{0,1000}@|password=/i;

export function hover({ view, file, offset }: BufferPosition): Hover | null {
  const reference = view.analysis.referenceAt(file.path, offset);
  const target = reference?.targets.at(-1);
  if (!reference || !target) return null;
  const { directive, startsMember } = cursorAt(file.source.text, reference.site.span.start);
  const settings =
    directive && startsMember && !directive.isHandler
      ? settingsOf(directive.name, directive.keys, directive.forms)
      : [];
  const help = settings.find(({ name }) => name === target.name)?.help;
  return { contents: describe(view, target, help), range: rangeOf(file.source, reference.site.span) };
}

function describe(view: View, target: ReferenceTarget, help: string | undefined): MarkupContent {
  if (target.kind === "operator") {
    const { operator } = target;
    return markdown(codeBlock(signatureOf(operator)), operator.help, codeBlock(operator.example));
  }
  if (target.kind === "context") return markdown(codeBlock(target.name), "Given by the host.");
  if (target.kind === "entry" && target.node.value.kind === "Type")
    return markdown(codeBlock(definitionText(target.name, target.node.value.type)));
  const { shape, value, secret } = view.analysis.staticOf(target);
  const name = target.kind === "entry" ? target.path : target.name;
  const head = `${name}: ${typeText(shape)}`;
  if (secret) return markdown(codeBlock(`${head} = [secret]`), help);
  if (value === undefined || holdsKeys(shape) || shape.kind === "function") return markdown(codeBlock(head), help);
  return markdown(codeBlock(`${head} = ${looksSecret(value, target.name) ? "[secret]" : show(value)}`), help);
}

/** A type with its fields. Defaults are left out, since one may be a secret. */
function definitionText(name: string, type: DeclaredType): string {
  if (type.name !== "record") return `type ${name} = ${spellType(type)}`;
  const lines = type.members.flatMap((member) => {
    const base = member.kind === "Effect" ? extendedBy(member.value) : undefined;
    if (base?.kind === "Name") return `  @extend(${base.sigil}${base.name})`;
    if (member.kind !== "Entry" || member.variable || typeof member.key !== "string") return [];
    const hasDefault = !isBareField(member) && member.type?.name !== "record" && member.type?.name !== "literal";
    return `  ${member.key}: ${member.type ? spellType(member.type) : "any"}${hasDefault ? " = …" : ""}`;
  });
  return [`type ${name} {`, ...lines, "}"].join("\n");
}

function looksSecret(value: Value, name: string): boolean {
  if (isList(value)) return value.some((item) => looksSecret(item, name));
  if (isDict(value)) return [...value].some(([key, item]) => looksSecret(item, key));
  return typeof value === "string" && (SECRET_NAME.test(name) || URL_PASSWORD.test(value));
}

function holdsKeys(shape: ValueShape): boolean {
  if (shape.kind === "union") return shape.options.some(holdsKeys);
  return shape.kind === "array" ? holdsKeys(shape.items) : shape.kind === "object";
}

/** @param depth how many levels of keys to spell out */
export function typeText(shape: ValueShape, depth = 1): string {
  switch (shape.kind) {
    case "unknown":
      return "any";
    case "union":
      return [...new Set(shape.options.map((option) => typeText(option, depth)))].join(" | ");
    case "array":
      return shape.items.kind === "union" ? `(${typeText(shape.items, depth)})[]` : `${typeText(shape.items, depth)}[]`;
    case "object": {
      if (depth === 0 || shape.keys.size === 0) return "object";
      const keys = [...shape.keys]
        .slice(0, MOST_KEYS_SHOWN)
        .map(([key, inner]) => `${key}${inner.optional ? "?" : ""}: ${typeText(inner.shape, depth - 1)}`);
      return `{ ${[...keys, ...(shape.open || shape.keys.size > keys.length ? ["…"] : [])].join(", ")} }`;
    }
    default:
      return shape.kind;
  }
}
