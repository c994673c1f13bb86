/** The code of literals, of `!` and `-`, of the binary operators, and of `a ? b : c`. */
import { namesSecret } from "../../source/secret-names.js";
import type { Span } from "../../source/source.js";
import type { Binary, Conditional, Expression, Unary } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { conversionFor, convertLike, variableBehind } from "../environment/variables.js";
import { nullMatchIn } from "../functions/per-request.js";
import { andThen, type Eventual, Pending } from "../run/task.js";
import type { Code, Compiler, Leniency, Scope } from "../scope/scope.js";
import { literalValue } from "../values/literal.js";
import { isList, isTruthy, unwrap, type Value } from "../values/value.js";
import { appendItems, takeOverridden } from "./appends.js";
import { applyOperator, negate, type StrictOperator } from "./arithmetic.js";

export class Constant implements Code {
  constructor(private readonly value: Value) {}

  run(): Value {
    return this.value;
  }
}

export class UnaryCode implements Code {
  private readonly operand: Code;

  constructor(
    private readonly node: Unary,
    compiler: Compiler,
  ) {
    this.operand = compiler.compile(node.operand);
  }

  run(scope: Scope): Eventual<Value> {
    scope.charge(1, this.node);
    const value = this.operand.run(scope);
    return value instanceof Pending ? value.andThen(this.apply.bind(this, scope)) : this.apply(scope, value);
  }

  private apply(scope: Scope, value: Value): Value {
    return this.node.operator === "!" ? !isTruthy(value) : negate(value, scope, this.node);
  }
}

export class ConditionalCode implements Code {
  private readonly tests: readonly Code[];
  private readonly values: readonly Code[];
  private readonly otherwise: Code;

  constructor(
    private readonly node: Conditional,
    compiler: Compiler,
  ) {
    this.tests = node.arms.map(({ test }) => compiler.compile(test));
    this.values = node.arms.map(({ value }) => compiler.compile(value));
    this.otherwise = compiler.compile(node.otherwise);
  }

  run(scope: Scope, leniency?: Leniency): Eventual<Value> {
    scope.charge(1, this.node);
    return this.after(scope, leniency, -1, false);
  }

  /** Goes on once the test of arm `at` has given `holds`. */
  private after(scope: Scope, leniency: Leniency | undefined, at: number, holds: Value): Eventual<Value> {
    while (!isTruthy(holds) && ++at < this.tests.length) {
      const result = (this.tests[at] as Code).run(scope);
      if (result instanceof Pending) return result.andThen(this.after.bind(this, scope, leniency, at));
      holds = result;
    }
    return (at < this.values.length ? (this.values[at] as Code) : this.otherwise).run(scope, leniency);
  }
}

export function binaryCode(node: Binary, compiler: Compiler): Code {
  const operator = node.rest[0]?.operator;
  const isLazy = operator === "&&" || operator === "||" || operator === "??";
  return isLazy ? new ShortCircuitCode(node, operator, compiler) : new StrictCode(node, compiler);
}

/** `&&`, `||` and `??`, which stop at the first operand that decides. */
class ShortCircuitCode implements Code {
  private readonly operands: readonly Expression[];
  private readonly codes: readonly Code[];
  /** The literal that the chain ends in, if a variable of the environment takes a type from it. */
  private readonly model: Value | undefined;

  constructor(
    private readonly node: Binary,
    private readonly operator: "&&" | "||" | "??",
    compiler: Compiler,
  ) {
    this.operands = [node.first, ...node.rest.map(({ operand }) => operand)];
    this.codes = this.operands.map((operand) => compiler.compile(operand));
    this.model = operator === "&&" ? undefined : modelOf(this.operands.at(-1) as Expression);
  }

  run(scope: Scope, leniency?: Leniency): Eventual<Value> {
    scope.charge(1, this.node);
    return this.after(scope, leniency, -1, null);
  }

  /** Goes on once operand `at` has given `value`. */
  private after(scope: Scope, leniency: Leniency | undefined, at: number, value: Value): Eventual<Value> {
    const { codes, operator } = this;
    while (at < 0 || !(operator === "??" ? value !== null : isTruthy(value) === (operator === "||"))) {
      const code = codes[++at] as Code;
      if (at === codes.length - 1) return code.run(scope, leniency);
      const result = code.run(scope, operator === "&&" ? leniency : "fallback");
      if (result instanceof Pending) return result.andThen(this.after.bind(this, scope, leniency, at));
      value = result;
    }
    if (this.model === undefined || typeof unwrap(value) !== "string") return value;
    return typedLike(this.model, value, this.operands[at] as Expression, scope);
  }
}

function modelOf(fallback: Expression): Value | undefined {
  const literal =
    literalValue(fallback.kind === "Unary" && fallback.operator === "-" ? fallback.operand : fallback) ??
    (fallback.kind === "List" ? [] : fallback.kind === "Object" ? new Map() : null);
  return conversionFor(literal) && literal;
}

/** In `@env("PORT") || 8080`, the variable's text takes the literal's type, and wins even if it is then false. */
function typedLike(model: Value, text: Value, operand: Expression, scope: Scope): Eventual<Value> {
  const hasOwnDefault = (calleeOf(operand)?.args.length ?? 0) > 1;
  return andThen(hasOwnDefault ? undefined : variableBehind(operand, scope), (variable) => {
    if (variable === undefined) return text;
    const refuse = (problem: string): Error =>
      scope.fail("env", `The environment variable ${variable} ${problem}`, operand);
    return convertLike(text, model, refuse, namesSecret(variable) || namesSecret(scope.path));
  });
}

/** An operator and its right operand. The span starts at the first operand of the chain. */
interface Operation extends Span {
  readonly operator: StrictOperator;
  readonly operand: Code;
  readonly isNull: boolean;
}

/** The operators that take both of their operands. */
class StrictCode implements Code {
  private readonly first: Code;
  private readonly operations: readonly Operation[];
  private readonly compares: boolean;
  /** In `a.b == null` and `null == a.b`, a missing `b` is null and no error. */
  private readonly firstLeniency: Leniency | undefined;
  private readonly otherLeniency: Leniency | undefined;

  constructor(
    private readonly node: Binary,
    compiler: Compiler,
  ) {
    const { first, rest } = node;
    this.first = compiler.compile(first);
    this.operations = rest.map(({ operator, operand }) => ({
      start: first.start,
      end: operand.end,
      operator: operator as StrictOperator,
      operand: compiler.operand(operand),
      isNull: isNullLiteral(operand),
    }));
    this.compares = rest[0]?.operator === "==" || rest[0]?.operator === "!=";
    this.firstLeniency = this.compares && this.operations[0]?.isNull ? "comparison" : undefined;
    this.otherLeniency = this.compares && isNullLiteral(first) ? "comparison" : undefined;
  }

  run(scope: Scope): Eventual<Value> {
    scope.charge(1, this.node);
    const first = this.first.run(scope, this.firstLeniency);
    return first instanceof Pending ? first.andThen(this.from.bind(this, scope, 0)) : this.from(scope, 0, first);
  }

  private from(scope: Scope, at: number, left: Value): Eventual<Value> {
    for (; at < this.operations.length; at++) {
      const right = (this.operations[at] as Operation).operand.run(scope, this.otherLeniency);
      if (right instanceof Pending) return this.resume(right, scope, at, left);
      left = this.apply(scope, at, left, right);
    }
    return left;
  }

  private resume(right: Pending<Value>, scope: Scope, at: number, left: Value): Pending<Value> {
    return right.andThen((value) => this.from(scope, at + 1, this.apply(scope, at, left, value)));
  }

  private apply(scope: Scope, at: number, left: Value, right: Value): Value {
    const operation = this.operations[at] as Operation;
    const isUnintended = left === null && right === null && this.compares && !this.otherLeniency && !operation.isNull;
    if (isUnintended) reportNullMatch(scope, this.node);
    if (operation.operator === "+" && isList(left) && isList(right)) {
      // Nothing else has seen a list that an earlier `+` of this chain has built.
      const own = at > 0 ? (left as Value[]) : takeOverridden(left, this.node, scope);
      if (own) return appendItems(own, right, scope, operation);
    }
    return applyOperator(operation.operator, left, right, scope, operation);
  }
}

function reportNullMatch(scope: Scope, span: Span): void {
  const match = nullMatchIn(scope.activation.ambient);
  const hint = "Make sure that one side is set, or compare with `null` first.";
  if (match === "warning") scope.warn("null-match", "Both sides are null, so they are equal", span, hint);
  if (match === "error")
    throw scope.fail("type", "Both sides are null, which a check must not take for a match", span, { hint });
}

function isNullLiteral(node: Expression): boolean {
  return node.kind === "Literal" && node.value === null;
}
