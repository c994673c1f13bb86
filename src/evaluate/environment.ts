/** The environment in the language itself: `@NAME`, `@env.NAME`, and text that takes the type of its default. */
import { bodyOf } from "../resolve/gather.js";
import { Definition } from "../resolve/block.js";
import { grantHint } from "../resolve/permissions.js";
import type { Span } from "../source/source.js";
import type { Expression, Name, PathStep } from "../syntax/ast.js";
import { calleeOf, stringLiteral } from "../syntax/calls.js";
import { type Conversion, convertText } from "./convert.js";
import type { Host } from "./host.js";
import { findEntry, findValue, isInScope } from "./lookup.js";
import type { Scope } from "./scope.js";
import { conceal } from "./secrets.js";
import type { Step } from "./task.js";
import { isDict, isList, isNumeric, Secret, show, unwrap, type Value } from "./value.js";

export const CAPITALS = /^[A-Z][A-Z\d_]*$/;

/** Undefined when it is unset or empty. Asks for no permission. */
export function variableOf({ env }: Host, name: string): string | undefined {
  const text = env[name];
  return typeof text === "string" && text !== "" ? text : undefined;
}

export function readVariable(scope: Scope, name: string, span: Span, shown = name): string | undefined {
  if (scope.host.permissions.allowsEnv(name)) {
    const text = variableOf(scope.host, name);
    scope.host.trace?.variable(scope, span, shown, text);
    return text;
  }
  throw scope.fail("permission", `The sandbox may not read the environment variable ${shown}`, span, {
    hint: grantHint("env", shown),
  });
}

/** The `NAME` of `@env.NAME`, unless `env` is a name of the file that should win. */
export function* keyedVariable(scope: Scope, head: Name, steps: readonly PathStep[]): Step<string | undefined> {
  const [first, second] = steps;
  const isReader = head.sigil !== "$" && scope.host.operators.readsEnv(head.name);
  if (!isReader || first?.kind !== "Key" || second?.kind === "Call") return undefined;
  const { key } = first;
  const local = findValue(scope, head);
  const entry = local === undefined ? yield* findEntry(scope, { ...head, key }) : undefined;
  if (local === undefined && !entry) return key;
  const hasKey =
    entry instanceof Definition ? entry.isBlock && bodyOf(entry).keys.has(key) : isDict(local) && local.has(key);
  return CAPITALS.test(key) && !hasKey ? key : undefined;
}

/** If the expression's text comes straight from the environment: how a message names the variable. */
export function* variableBehind(node: Expression, scope: Scope): Step<string | undefined> {
  if (node.kind === "Binary") {
    return /^(\|\||\?\?)$/.test(node.rest[0]?.operator ?? "") ? yield* variableBehind(node.first, scope) : undefined;
  }
  if (node.kind === "Name") {
    return node.sigil === "@" && CAPITALS.test(node.name) && !(yield* isInScope(scope, node)) ? node.name : undefined;
  }
  const callee = calleeOf(node);
  if (callee) {
    if (!callee.isWhole || !scope.host.operators.find(callee.name)?.readsEnv) return undefined;
    const name = callee.args[0]?.value ?? node;
    return stringLiteral(name) ?? scope.unit.source.slice(name);
  }
  if (node.kind !== "Path" || node.head.kind !== "Name" || node.steps.length > 1) return undefined;
  return yield* keyedVariable(scope, node.head, node.steps);
}

/** The type that a variable's text takes from its default, and that of its items. Empty if it stays text. */
export function conversionsFor(fallback: Value): Conversion[] {
  const value = unwrap(fallback);
  if (isList(value)) return ["array"];
  return isNumeric(value) ? ["number"] : typeof value === "boolean" ? ["boolean"] : [];
}

const EXPECTED: Readonly<Record<Conversion, string>> = {
  number: "a number",
  integer: "an integer",
  boolean: "true/false, 1/0, yes/no or on/off",
  array: "a list",
};

/** Converts text, secret or not, and passes anything else through. `refuse` gets the rest of a sentence. */
export function convertVariable(
  value: Value,
  [to, ...inner]: readonly Conversion[],
  refuse: (problem: string) => Error,
): Value {
  const text = unwrap(value);
  if (to === undefined || typeof text !== "string") return value;
  const keep = (result: Value): Value => (value instanceof Secret ? conceal(result) : result);
  const converted = convertText(text, to);
  if (converted === undefined) throw refuse(`must be ${EXPECTED[to]}, but is ${show(value)}`);
  return keep(isList(converted) ? converted.map((item) => convertVariable(keep(item), inner, refuse)) : converted);
}
