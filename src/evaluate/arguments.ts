/** Evaluates a call's arguments, and checks them against the types of the parameters. */
import type { Span } from "../source/source.js";
import { parseDuration, parseSize } from "../source/units.js";
import type { Argument } from "../syntax/ast.js";
import type { OperatorCall } from "./call.js";
import { showArgument } from "./discretion.js";
import { callbackOf } from "./functions.js";
import { LazyArgument } from "./lazy.js";
import { isInScope } from "./lookup.js";
import { matchArguments, type Parameter, parametersOf, type ParameterType } from "./signature.js";
import type { Step } from "./task.js";
import { Bytes, Callable, describeType, isDict, isList, isNumeric, textOf, unwrap, type Value } from "./value.js";

interface Type {
  readonly name: string;
  /** What the operator receives, or undefined if the value does not fit. */
  readonly read: (value: Value) => Value | undefined;
}

const when = (name: string, fits: (value: Value) => boolean): Type => ({
  name,
  read: (value) => (fits(value) ? value : undefined),
});
const FUNCTION = when("a function", (value) => value instanceof Callable);
const ANYTHING = when("anything", () => true);

export const TYPES: Readonly<Record<ParameterType, Type>> = {
  any: ANYTHING,
  lazy: ANYTHING,
  null: when("null", (value) => value === null),
  string: when("a string", (value) => typeof value === "string"),
  text: { name: "a string", read: textOf },
  number: {
    name: "a number",
    read: (value) => (isNumeric(value) && Number.isFinite(Number(value)) ? Number(value) : undefined),
  },
  integer: when("an integer", Number.isSafeInteger),
  numeric: when("a number", isNumeric),
  boolean: when("a boolean", (value) => typeof value === "boolean"),
  list: when("a list", isList),
  object: when("an object", isDict),
  bytes: when("bytes", (value) => value instanceof Bytes),
  function: FUNCTION,
  callback: FUNCTION,
  duration: { name: 'a duration, such as 30, "500ms", "5m" or "1h30m"', read: parseDuration },
  size: { name: 'a size, such as 512 or "10MB"', read: parseSize },
};

/** @param subject for a method: the value before the dot, which is the first argument */
export function* bindArguments(
  call: OperatorCall,
  args: readonly Argument[],
  subject?: Value,
): Step<Record<string, unknown>> {
  const { operator, scope } = call;
  const { positional } = parametersOf(operator);
  const [first] = positional;
  const bound: Record<string, unknown> = {};
  const bind = (parameter: Parameter, value: unknown): void => {
    if (parameter.rest) (bound[parameter.name] as unknown[]).push(value);
    else bound[parameter.name] = value;
  };
  for (const { name, rest } of positional) if (rest) bound[name] = [];
  const match = matchArguments(operator, args, subject === undefined ? 0 : 1, (message, at, hint) =>
    call.fail("argument", message, { at, hint }),
  );
  if (subject !== undefined && first) bind(first, checked(subject, first, call, call.span));

  for (const [parameter, node] of match) {
    call.spans[parameter.name] ??= node;
    if (parameter.types[0] === "lazy") bind(parameter, new LazyArgument(node, scope, (value) => call.receive(value)));
    else if (parameter.types[0] === "callback") bind(parameter, callbackOf(node, scope));
    else if (node.kind === "Literal") bind(parameter, checked(node.value, parameter, call, node));
    else {
      const isWord =
        parameter === first && node.kind === "Name" && node.sigil === "" && operator.unquoted?.test(node.name);
      const value = isWord && !(yield* isInScope(scope, node)) ? node.name : yield* scope.evaluate(node);
      bind(parameter, checked(value, parameter, call, node));
    }
  }
  return bound;
}

function checked(
  written: Value,
  { name, types, optional }: Parameter,
  call: OperatorCall,
  span: Span,
): Value | undefined {
  const received = call.receive(written);
  const value = unwrap(received);
  for (const type of types) {
    const read = TYPES[type].read(value);
    if (read !== undefined) return read === value ? received : read;
  }
  if (value === null && optional) return undefined;
  const wanted = [...new Set(types.map((type) => TYPES[type].name))].join(" or ");
  const found = typeof value === "object" ? describeType(value) : showArgument(call, written, span);
  const isNumberAsText = typeof value === "string" && /number|integer/.test(wanted);
  throw call.fail("argument", `\`${name}\` of \`@${call.operator.name}\` must be ${wanted}, not ${found}`, {
    at: span,
    wanted: types,
    hint: isNumberAsText
      ? "Convert text with `@int(…)` or `@float(…)`."
      : value === null
        ? "Give it a default with `??`."
        : undefined,
  });
}
