/** Strings that interpolate. */
import { Definition } from "../resolve/block.js";
import { namesIn, ownEntry } from "../resolve/names.js";
import { didYouMean } from "../source/suggest.js";
import type { DollarName, Template } from "../syntax/ast.js";
import { CAPITALS } from "./environment.js";
import { ambiguityFault, findEntry, findValue } from "./lookup.js";
import { selfReferenceFault, throwBlockFaults } from "./missing.js";
import type { Piece } from "./operator.js";
import { follow, type Place, valueAt } from "./places.js";
import type { Scope } from "./scope.js";
import { conceal } from "./secrets.js";
import type { Step } from "./task.js";
import { describeType, Secret, textOf, unwrap, type Value } from "./value.js";

export function* piecesOf({ parts }: Template, scope: Scope): Step<Piece[]> {
  const pieces: Piece[] = [];
  for (const part of parts) {
    if (typeof part === "string") pieces.push(part);
    else if (part.kind === "DollarName") yield* addDollarName(pieces, part, scope);
    else pieces.push({ value: yield* scope.evaluate(part), span: part });
  }
  return pieces;
}

export function* interpolate(node: Template, scope: Scope): Step<Value> {
  let text = "";
  let isSecret = false;
  for (const piece of yield* piecesOf(node, scope)) {
    let part: string | undefined;
    if (typeof piece === "string") part = piece;
    else {
      const { value, span } = piece;
      isSecret ||= value instanceof Secret;
      part = textOf(unwrap(value));
      if (part === undefined) {
        const hint =
          value === null
            ? 'Give it a default: `${… ?? "text"}`.'
            : "Pick one value from it, or use `@join` or `@json.stringify`.";
        throw scope.fail("type", `Cannot put ${describeType(value)} into a string`, span, { hint });
      }
    }
    scope.reserve("stringSize", text.length + part.length, node);
    text += part;
  }
  return isSecret ? conceal(text) : text;
}

function* addDollarName(pieces: Piece[], node: DollarName, scope: Scope): Step<void> {
  const { name, keys } = node;
  const wanted = { name, sigil: "$", key: keys[0] } as const;
  let start: Place | undefined = findValue(scope, wanted);
  if (start === undefined) {
    const entry = yield* findEntry(scope, wanted, true);
    if (entry && !(entry instanceof Definition)) throw ambiguityFault(scope, entry, node);
    start = entry;
  }
  if (start === undefined) {
    keepAsWritten(node, scope);
    pieces.push([`$${name}`, ...keys].join("."));
    return;
  }
  const { place, count } = yield* follow(start, keys, scope);
  pieces.push({ value: yield* valueAt(place, scope), span: node });
  if (count < keys.length) pieces.push(`.${keys.slice(count).join(".")}`);
}

function keepAsWritten(node: DollarName, scope: Scope): void {
  const { name } = node;
  throwBlockFaults(scope);
  const own = ownEntry(scope.item, name);
  if (own) throw selfReferenceFault(own, scope, node);
  const meant = CAPITALS.test(name)
    ? `For the environment variable, write \`\${@env("${name}")}\`.`
    : didYouMean(name, scope.block.tree.candidates(namesIn(scope.block)), "$");
  const hint = `${meant ?? ""} For the text, write \`\\$${name}\` or use single quotes.`.trim();
  scope.warn("literal-dollar", `Nothing is called \`${name}\`, so \`$${name}\` stays as text`, node, hint);
}
