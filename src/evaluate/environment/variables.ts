/** The environment in the language itself: `@NAME`, `@env.NAME`, and text that takes the type of its default. */
import { CAPITALS, keyAfterEnv, readsVariable, wantedBy } from "../../resolve/meanings.js";
import { grantHint } from "../../resolve/permissions.js";
import { namesSecret } from "../../source/secret-names.js";
import type { Span } from "../../source/source.js";
import type { Expression, Name, PathStep } from "../../syntax/ast.js";
import { calleeOf, stringLiteral } from "../../syntax/calls.js";
import type { Host } from "../host/host.js";
import { andThen, type Eventual } from "../run/task.js";
import { findMeaning, isInScope } from "../scope/lookup.js";
import type { Scope } from "../scope/scope.js";
import { type Conversion, convertList, convertText } from "../values/from-text.js";
import { showUnless } from "../values/masking.js";
import { conceal } from "../values/secrets.js";
import {
  describeType,
  isDict,
  isInteger,
  isList,
  isNumeric,
  type List,
  Secret,
  typeOf,
  unwrap,
  type Value,
} from "../values/value.js";

/** Undefined when it is unset or empty. Asks for no permission. */
export function variableOf({ env }: Host, name: string): string | undefined {
  const text = env[name];
  return typeof text === "string" && text !== "" ? text : undefined;
}

export function readVariable(scope: Scope, name: string, span: Span, shown = name): string | undefined {
  if (scope.host.permissions.allowsEnv(name)) {
    const text = variableOf(scope.host, name);
    scope.host.lastLayer?.read.add(name);
    scope.host.trace?.variable(scope, span, shown, text);
    return text;
  }
  throw scope.fail("permission", `The sandbox may not read the environment variable ${shown}`, span, {
    hint: grantHint("env", shown),
  });
}

/** The `NAME` of `@env.NAME`, unless `env` is a name of the file that should win. */
export function keyedVariable(scope: Scope, head: Name, steps: readonly PathStep[]): Eventual<string | undefined> {
  const key = keyAfterEnv(head, steps, scope.host.operators);
  if (key === undefined) return undefined;
  return andThen(findMeaning(scope, wantedBy(head, steps)), (env) =>
    readsVariable(key, env, (binding) => isDict(binding) && binding.has(key)) ? key : undefined,
  );
}

/** If the expression's text comes straight from the environment: how a message names the variable. */
export function variableBehind(node: Expression, scope: Scope): Eventual<string | undefined> {
  if (node.kind === "Invalid") return scope.host.lastLayer?.variableAt(node);
  if (node.kind === "Binary") {
    const operator = node.rest[0]?.operator;
    return operator === "||" || operator === "??" ? variableBehind(node.first, scope) : undefined;
  }
  if (node.kind === "Name")
    return node.sigil === "@" && CAPITALS.test(node.name) ? unlessInScope(node, scope) : undefined;
  const callee = calleeOf(node);
  if (callee) {
    if (!callee.isWhole || !scope.host.operators.find(callee.name)?.readsEnv) return undefined;
    const name = callee.args[0]?.value ?? node;
    return stringLiteral(name) ?? scope.unit.source.slice(name);
  }
  if (node.kind !== "Path" || node.head.kind !== "Name" || node.steps.length > 1) return undefined;
  return keyedVariable(scope, node.head, node.steps);
}

function unlessInScope(node: Name, scope: Scope): Eventual<string | undefined> {
  return andThen(isInScope(scope, node), (isName) => (isName ? undefined : node.name));
}

/** The type that a variable's text takes from its default. Undefined if it stays text. */
export function conversionFor(fallback: Value): Conversion | undefined {
  const value = unwrap(fallback);
  if (isList(value)) return "array";
  if (isDict(value)) return "object";
  return isNumeric(value) ? "number" : typeof value === "boolean" ? "boolean" : undefined;
}

const EXPECTED: Readonly<Record<Conversion, string>> = {
  number: "a number",
  integer: "an integer",
  boolean: "true/false, 1/0, yes/no or on/off",
  array: 'a list, as in `a,b` or `["a", "b"]`',
  object: 'a JSON object, as in `{"a": 1}`',
};

type RefuseVariable = (problem: string) => Error;

/**
 * Converts text, secret or not, and the text in a list. Anything else passes through.
 * @param refuse gets the rest of a sentence
 * @param isSecret the variable or its key is named like a secret, so the problem does not quote the text
 */
export function convertVariable(
  value: Value,
  [to, ...inner]: readonly Conversion[],
  refuse: RefuseVariable,
  isSecret = false,
): Value {
  if (to === undefined) return value;
  const keep = (result: Value): Value => (value instanceof Secret ? conceal(result) : result);
  const text = unwrap(value);
  const converted = typeof text !== "string" ? text : to === "array" ? convertList(text) : convertText(text, to);
  if (converted === undefined) {
    // Broken JSON may hold a password under any key.
    const isJson = to === "array" || to === "object";
    throw refuse(`must be ${EXPECTED[to]}, but is ${isJson ? "other text" : showUnless(isSecret, value)}`);
  }
  if (to !== "array" || !isList(converted)) return keep(converted);
  const items = converted.map((item, at) =>
    convertVariable(keep(item), inner, within(refuse, `item ${at + 1}`), isSecret),
  );
  return keep(items);
}

/** Gives a variable's text the type of its default, and what is in a list or object the types that it has there. */
export function convertLike(value: Value, fallback: Value, refuse: RefuseVariable, isSecret: boolean): Value {
  if (value instanceof Secret) return conceal(convertLike(value.value, fallback, refuse, true));
  const [model, to] = [unwrap(fallback), conversionFor(fallback)];
  if (typeof model === "string" && typeof value !== "string") {
    // A fraction is refused, since JSON's 3.10 has already lost its zero.
    if (isInteger(value) || typeof value === "boolean") return String(value);
    throw refuse(`must be text in quotes, but is ${describeType(value)}`);
  }
  if (to === undefined) return value;
  const converted = convertVariable(value, [to], refuse, isSecret);
  if (conversionFor(converted) !== to) throw refuse(`must be ${EXPECTED[to]}, but is ${describeType(converted)}`);
  if (isList(converted) && isList(model)) {
    const item = commonItem(model);
    return converted.map((each, at) => convertLike(each, item, within(refuse, `item ${at + 1}`), isSecret));
  }
  if (!isDict(converted) || !isDict(model)) return converted;
  const field = (key: string, each: Value): Value =>
    each === null
      ? null
      : convertLike(each, model.get(key) ?? null, within(refuse, `\`${key}\``), isSecret || namesSecret(key));
  return new Map([...converted].map(([key, each]) => [key, field(key, each)]));
}

/** A value with the type that all the items have, or null if they differ. Several lists or objects give an empty one. */
function commonItem([first = null, ...others]: List): Value {
  const type = typeOf(unwrap(first));
  if (others.some((other) => typeOf(unwrap(other)) !== type)) return null;
  return others.length === 0 ? first : type === "object" ? new Map() : type === "array" ? [] : first;
}

function within(refuse: RefuseVariable, part: string): RefuseVariable {
  return (problem) => refuse(`has ${part}, which ${problem}`);
}
