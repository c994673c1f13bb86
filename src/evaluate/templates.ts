/** Strings that interpolate. */
import { describeLiteralDollar } from "../resolve/meanings.js";
import { ownEntry } from "../resolve/names.js";
import type { DollarName, Template } from "../syntax/ast.js";
import { ambiguityFault, findMeaning } from "./lookup.js";
import { notText, selfReferenceFault, throwBlockFaults } from "./missing.js";
import type { Piece } from "./operator.js";
import { follow, valueAt } from "./places.js";
import type { Scope } from "./scope.js";
import { conceal } from "./secrets.js";
import type { Step } from "./task.js";
import { Secret, textOf, unwrap, type Value } from "./value.js";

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
      if (part === undefined) throw notText(scope, value, span);
    }
    scope.reserve("stringSize", text.length + part.length, node);
    text += part;
  }
  return isSecret ? conceal(text) : text;
}

function* addDollarName(pieces: Piece[], node: DollarName, scope: Scope): Step<void> {
  const { name, keys } = node;
  const wanted = { name, sigil: "$", key: keys[0] } as const;
  const named = yield* findMeaning(scope, wanted, true);
  if (named?.kind === "rivals") throw ambiguityFault(scope, named.rivals, node);
  if (!named) {
    keepAsWritten(node, scope);
    pieces.push([`$${name}`, ...keys].join("."));
    return;
  }
  const { place, count } = yield* follow(named.kind === "entry" ? named.entry : named.held, keys, scope);
  pieces.push({ value: yield* valueAt(place, scope), span: node });
  if (count < keys.length) pieces.push(`.${keys.slice(count).join(".")}`);
}

function keepAsWritten(node: DollarName, scope: Scope): void {
  const { name } = node;
  throwBlockFaults(scope);
  const own = ownEntry(scope.item, name);
  if (own) throw selfReferenceFault(own, scope, node);
  const { message, hint } = describeLiteralDollar(node, scope.block);
  scope.warn("literal-dollar", message, node, hint);
}
