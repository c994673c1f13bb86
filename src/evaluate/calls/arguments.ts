/** Evaluates a call's arguments, and checks them against the types of the parameters. */
import type { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import { parseDuration, parseSize } from "../../source/units.js";
import type { Argument, Expression, Name } from "../../syntax/ast.js";
import { Callback, FunctionCode } from "../functions/closures.js";
import type { Operator } from "../host/operator.js";
import {
  matchArguments,
  type OperatorParameter,
  parametersOf,
  type ParameterType,
  type RefuseArgument,
  spansOf,
} from "../host/signature.js";
import { andThen, type Eventual, Pending } from "../run/task.js";
import { isInScope } from "../scope/lookup.js";
import type { Code, Compiler, Scope } from "../scope/scope.js";
import { showArgument } from "../values/masking.js";
import {
  Bytes,
  Callable,
  describeType,
  isDict,
  isList,
  isNumeric,
  textOf,
  unwrap,
  type Value,
} from "../values/value.js";
import type { OperatorCall } from "./call.js";
import { LazyArgument } from "./lazy.js";

interface ParameterCheck {
  readonly name: string;
  /** What the operator receives, or undefined if the value does not fit. */
  readonly read: (value: Value) => Value | undefined;
}

const when = (name: string, fits: (value: Value) => boolean): ParameterCheck => ({
  name,
  read: (value) => (fits(value) ? value : undefined),
});
const FUNCTION = when("a function", (value) => value instanceof Callable);
const ANYTHING = when("anything", () => true);

export const TYPES: Readonly<Record<ParameterType, ParameterCheck>> = {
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

type Bound = Record<string, unknown>;

/** An argument, and the parameter that it is for. */
interface BoundArgument {
  readonly parameter: OperatorParameter;
  readonly node: Expression;
  /** Undefined if the operator takes the argument unevaluated. */
  readonly code: Code | undefined;
  /** For a callback that is a function. */
  readonly callback: FunctionCode | undefined;
  /** It may be a word that the operator takes as text, as in `@env(HOME)`. */
  readonly mayBeWord: boolean;
}

/** Which parameter each argument of a call goes to. It is worked out once for each call site and operator. */
class ArgumentPlan {
  readonly bindings: readonly BoundArgument[];
  readonly spans: Record<string, Span>;
  readonly first: OperatorParameter | undefined;
  readonly rest: OperatorParameter | undefined;

  /** @param given how many parameters are already filled: 1 for a method */
  constructor(
    call: OperatorCall,
    args: readonly Argument[],
    readonly operator: Operator,
    readonly given: number,
  ) {
    const { positional } = parametersOf(operator);
    const refuse: RefuseArgument = (message, at, hint) => call.fail("argument", message, { at, hint });
    this.first = positional[0];
    this.rest = positional.find(({ rest }) => rest);
    const match = matchArguments(operator, args, given, refuse);
    this.spans = spansOf(match);
    this.bindings = match.map(([parameter, node]) => {
      const [type] = parameter.types;
      const isWord = parameter === this.first && node.kind === "Name" && node.sigil === "";
      return {
        parameter,
        node,
        code: type === "lazy" || type === "callback" ? undefined : call.host.compiler.operand(node),
        callback: type === "callback" && node.kind === "Function" ? new FunctionCode(node) : undefined,
        mayBeWord: isWord && operator.unquoted?.test(node.name) === true,
      };
    });
  }
}

/** One call in the text, with the code of its arguments. */
export class CallSite {
  private plan: ArgumentPlan | undefined;
  private codes: readonly Code[] | undefined;

  /**
   * @param span the whole call, with what is called
   * @param continues a call of a method follows, so a `ChainHandle` is not finished yet
   */
  constructor(
    readonly args: readonly Argument[],
    readonly span: Span,
    readonly continues: boolean,
  ) {}

  /** For a call of a function. */
  codesWith(compiler: Compiler): readonly Code[] {
    return this.codes ?? this.compile(compiler);
  }

  /**
   * Evaluates and checks the arguments for an operator.
   * @param subject for a method: the value before the dot, which is the first argument
   */
  bind(call: OperatorCall, subject?: Value): Eventual<Bound> {
    const given = subject === undefined ? 0 : 1;
    if (this.plan?.operator !== call.operator || this.plan.given !== given)
      this.plan = new ArgumentPlan(call, this.args, call.operator, given);
    const { plan } = this;
    const bound: Bound = {};
    call.spans = plan.spans;
    if (plan.rest) bound[plan.rest.name] = [];
    if (subject !== undefined && plan.first) put(bound, plan.first, checked(subject, plan.first, call, call.span));
    return bindFrom(plan, call, bound, 0);
  }

  private compile(compiler: Compiler): readonly Code[] {
    return (this.codes = this.args.map(({ value }) => compiler.operand(value)));
  }
}

function bindFrom(plan: ArgumentPlan, call: OperatorCall, bound: Bound, at: number): Eventual<Bound> {
  const { scope } = call;
  for (; at < plan.bindings.length; at++) {
    const { parameter, node, code, callback, mayBeWord } = plan.bindings[at] as BoundArgument;
    if (callback) put(bound, parameter, callback.run(scope));
    else if (!code) put(bound, parameter, unevaluated(node, parameter, call));
    else {
      const value = mayBeWord ? wordOrValue(node as Name, code, scope) : code.run(scope);
      if (value instanceof Pending) return resume(value, plan, call, bound, at);
      put(bound, parameter, checked(value, parameter, call, node));
    }
  }
  return bound;
}

function resume(
  argument: Pending<Value>,
  plan: ArgumentPlan,
  call: OperatorCall,
  bound: Bound,
  at: number,
): Pending<Bound> {
  const { parameter, node } = plan.bindings[at] as BoundArgument;
  return argument.andThen((value) => {
    put(bound, parameter, checked(value, parameter, call, node));
    return bindFrom(plan, call, bound, at + 1);
  });
}

function put(bound: Bound, { name, rest }: OperatorParameter, value: unknown): void {
  if (rest) (bound[name] as unknown[]).push(value);
  else bound[name] = value;
}

function unevaluated(node: Expression, { types }: OperatorParameter, call: OperatorCall): LazyArgument | Callback {
  if (types[0] === "callback") return new Callback(node, call.scope);
  return new LazyArgument(node, call.scope, (value) => call.receive(value));
}

function wordOrValue(node: Name, code: Code, scope: Scope): Eventual<Value> {
  return andThen(isInScope(scope, node), (isName) => (isName ? code.run(scope) : node.name));
}

function checked(written: Value, parameter: OperatorParameter, call: OperatorCall, span: Span): Value | undefined {
  const { types, optional } = parameter;
  const received = call.receive(written);
  const value = unwrap(received);
  for (let at = 0; at < types.length; at++) {
    const read = TYPES[types[at] as ParameterType].read(value);
    if (read !== undefined) return read === value ? received : read;
  }
  if (value === null && optional) return undefined;
  throw wrongType(written, value, parameter, call, span);
}

function wrongType(
  written: Value,
  value: Value,
  { name, types }: OperatorParameter,
  call: OperatorCall,
  span: Span,
): Fault {
  const wanted = [...new Set(types.map((type) => TYPES[type].name))].join(" or ");
  const found = typeof value === "object" ? describeType(value) : showArgument(call, written, span);
  const isNumberAsText = typeof value === "string" && /number|integer/.test(wanted);
  return call.fail("argument", `\`${name}\` of \`@${call.operator.name}\` must be ${wanted}, not ${found}`, {
    at: span,
    wanted: types,
    hint: isNumberAsText
      ? "Convert text with `@int(…)` or `@float(…)`."
      : value === null
        ? "Give it a default with `??`."
        : undefined,
  });
}
