/**
 * Follows a value back through the code that made it, after something has failed. It reads the syntax tree and the
 * locals as the failure left them, and runs nothing that has an effect.
 */
import { Closure } from "../../../evaluate/functions/closures.js";
import type { Operator } from "../../../evaluate/host/operator.js";
import { runSync } from "../../../evaluate/run/scheduler.js";
import { valueAtPath } from "../../../evaluate/scope/referents.js";
import type { Caller, Scope } from "../../../evaluate/scope/scope.js";
import { isDict, isList, isTruthy, textOf, unwrap, type Value } from "../../../evaluate/values/value.js";
import { Fault } from "../../../source/fault.js";
import { calleeOf } from "../../../syntax/calls.js";
import { nodesIn } from "../../../syntax/walk.js";
import type { Exchange } from "../../directive.js";
import { RequestDict } from "../request.js";
import { before, type Binding, bindingsOf, resultsOf } from "./bindings.js";
import {
  madeOf,
  memberAt,
  noCallerOrigin,
  ofFile,
  pickOrigin,
  requestOrigin,
  SERVER,
  type ValueOrigin,
  withValue,
} from "./origins.js";
import type * as Ast from "../../../syntax/ast.js";

/** One call of a function that the trace passes through. */
export interface TracedCall {
  readonly scope: Scope;
  /** The offset that its code had got to. */
  readonly reached: number;
  /** The calls that led here, nearest first. */
  readonly callers: readonly Caller[];
  /** It has returned, so its locals are gone, and the scope is the one around the function. */
  readonly returned?: {
    readonly node: Ast.FunctionNode;
    readonly args: readonly Ast.Argument[];
    readonly by: TracedCall;
  };
}

/** These bound the search, so that a request cannot make it slow. A value beyond them counts as the server's. */
const MOST_STEPS = 2000;
const DEEPEST = 60;
/** The result has whatever type the text spells. */
const PARSERS = /^(json|yaml|toml)\.(parse|decode)$/;
/** The result is the first argument or a part of it. */
const PASSES_ON =
  /^(validate\.|array\.(first|last|find|filter|slice|reverse|sort|unique)$|object\.(get|pick|omit|values)$|(array|first|last|filter|values|lazy|reveal|secret)$)/;

function isPure({ io, volatile, waits, permission, readsEnv, name }: Operator): boolean {
  return !io && !volatile && !waits && !permission && !readsEnv && name !== "error";
}

export class Tracer {
  private steps = 0;
  private depth = 0;

  constructor(private readonly exchange: Exchange) {}

  /**
   * Traces an expression that was evaluated just before the failure. If it has no effects, it is evaluated again for
   * its value.
   */
  present(node: Ast.Expression, traced: TracedCall): ValueOrigin {
    return this.trace(node, traced, this.valueOf(node, traced));
  }

  /** @param actual its value, if that is known */
  trace(node: Ast.Expression | Ast.DollarName, traced: TracedCall, actual?: Value): ValueOrigin {
    if (++this.steps > MOST_STEPS || this.depth > DEEPEST) return SERVER;
    this.depth++;
    const origin = this.originOf(node, traced, actual);
    this.depth--;
    return origin.value === undefined ? withValue(origin, actual) : origin;
  }

  private valueOf(node: Ast.Expression, traced: TracedCall): Value | undefined {
    const { scope, returned } = traced;
    const { operators } = scope.host;
    const isHarmless = (each: Ast.Node): boolean => {
      if (each.kind !== "Path") return each.kind !== "Function";
      const callee = calleeOf(each);
      const operator = callee && operators.find(callee.name);
      const calls = each.steps.filter(({ kind }) => kind === "Call").length;
      if (calls === 0) return true;
      const at = each.steps.findIndex(({ kind }) => kind === "Call") - 1;
      const step = each.steps[at];
      // An object may hold a function of the file under the name of a method, and text cannot.
      if (calls === 1 && !operator && step?.kind === "Key")
        return typeof this.valueOf(before(each, at), traced) === "string";
      return calls === 1 && !!operator && isPure(operator) && !operator.rule && !this.closureOf(each, scope);
    };
    if (returned || !nodesIn(node).every(isHarmless)) return undefined;
    try {
      return runSync(scope.evaluate(node, "fallback"));
    } catch (thrown) {
      if (thrown instanceof Fault) return undefined;
      throw thrown;
    }
  }

  private originOf(node: Ast.Expression | Ast.DollarName, traced: TracedCall, actual: Value | undefined): ValueOrigin {
    const all = (nodes: readonly (Ast.Expression | Ast.DollarName)[]): ValueOrigin[] =>
      nodes.map((each) => this.trace(each, traced));
    switch (node.kind) {
      case "Literal":
      case "Text":
        return ofFile(node.value);
      case "Name":
        return this.named(node, traced);
      case "DollarName":
        return node.keys.reduce(memberAt, this.named({ ...node, kind: "Name", sigil: "$" }, traced));
      case "Path":
        return this.path(node, traced, actual);
      case "Template":
        return madeOf(all(node.parts.filter((part) => typeof part !== "string")));
      case "Unary":
        return madeOf(all([node.operand]));
      case "Conditional":
        return pickOrigin(all([...node.arms.map(({ value }) => value), node.otherwise]), actual);
      case "Binary": {
        const operands = all([node.first, ...node.rest.map(({ operand }) => operand)]);
        const operator = node.rest[0]?.operator;
        if (operator !== "??" && operator !== "||")
          return operator === "&&" ? pickOrigin(operands, actual) : madeOf(operands);
        const isTaken = (value: Value): boolean => (operator === "??" ? value !== null : isTruthy(value));
        const left = operands.filter(
          ({ value }, at) => value === undefined || isTaken(value) || at === node.rest.length,
        );
        return pickOrigin(left.slice(0, left.findIndex(({ value }) => value !== undefined) + 1 || undefined), actual);
      }
      case "List": {
        const items = all(node.items.map((item) => (item.kind === "Spread" ? item.value : item)));
        const isPlain = node.items.every(({ kind }) => kind !== "Spread");
        return isPlain ? { ...madeOf(items), member: (key) => items.at(Number(key)) ?? SERVER } : madeOf(items);
      }
      case "Object":
        return this.object(node, traced);
      case "Function":
      case "Range":
        return ofFile(undefined);
      default:
        return SERVER;
    }
  }

  private object({ members }: Ast.ObjectNode, traced: TracedCall): ValueOrigin {
    const parts = members.map((member) => {
      const isPart = member.kind === "Spread" || (member.kind === "Entry" && typeof member.key === "string");
      return { key: member.kind === "Entry" && member.key, origin: isPart ? this.trace(member.value, traced) : SERVER };
    });
    const member = (key: string): ValueOrigin => {
      const has = ({ value }: ValueOrigin): boolean => value === undefined || (isDict(value) && value.has(key));
      const part =
        parts.findLast((each) => (each.key === false ? has(each.origin) : each.key === key)) ??
        parts.findLast((each) => each.key === false && each.origin.from === "client");
      return part?.key === false ? memberAt(part.origin, key) : (part?.origin ?? ofFile(null));
    };
    return { ...madeOf(parts.map(({ origin }) => origin)), member };
  }

  private named(node: Ast.Name, traced: TracedCall): ValueOrigin {
    const { scope, returned } = traced;
    const bindings = bindingsOf(node, scope, traced.reached);
    const isGone = returned && bindings.some(({ at }) => at >= returned.node.start && at <= returned.node.end);
    const local = isGone ? undefined : scope.local(node.name);
    // Of a local that is given a value again, the frame holds only the last.
    const actual = bindings.some(({ isOverwritten }) => isOverwritten) ? undefined : local;
    if (local instanceof RequestDict) return requestOrigin(local, this.exchange);
    if (bindings.length > 0 && (local !== undefined || isGone || bindings[0]?.kind === "value"))
      return pickOrigin(
        bindings.map((binding) => this.bound(binding, traced, actual)),
        actual,
      );
    if (local !== undefined) return withValue(SERVER, local);

    const request = scope.context("request");
    if (request instanceof RequestDict && node.sigil !== "$") {
      const origin = requestOrigin(request, this.exchange);
      if (node.name === "request") return origin;
      if (node.name === "params" && scope.context("params") === request.get("params"))
        return memberAt(origin, "params");
    }
    if (node.name === "auth" && node.sigil !== "$" && scope.context("auth") !== undefined && !this.exchange.identity)
      return noCallerOrigin();
    return scope.context(node.name) === undefined ? ofFile(valueNamed(node, [], scope)) : SERVER;
  }

  private bound(binding: Binding, traced: TracedCall, actual: Value | undefined): ValueOrigin {
    if (binding.kind === "value") return this.trace(binding.node, traced, binding.isOnly ? actual : undefined);
    if (binding.kind === "unknown") return SERVER;
    if (binding.kind === "item") {
      const list = this.trace(binding.node, traced);
      const value = unwrap(list.value ?? null);
      const entries = isList(value) || isDict(value) ? [...value.entries()] : [];
      const [key] = entries.find(([, item]) => item === actual) ?? [];
      if (key !== undefined) return memberAt(list, String(key));
      return list.value === undefined || actual === undefined ? madeOf([list], list.freedom) : SERVER;
    }
    const { owner, position } = binding;
    const { name, fallback } = owner.params[position] as Ast.Parameter;
    const index = traced.callers.findIndex(({ callable }) => callable instanceof Closure && callable.node === owner);
    const caller = traced.callers[index];
    const call =
      traced.returned?.node === owner
        ? traced.returned
        : caller && {
            args: caller.args,
            by: { scope: caller.scope, reached: caller.args[0]?.start ?? 0, callers: traced.callers.slice(index + 1) },
          };
    if (!call) return binding.otherwise ? this.bound(binding.otherwise, traced, actual) : SERVER;
    const argument = call.args.find((each) => each.name === name) ?? call.args.filter((each) => !each.name)[position];
    if (argument) return this.trace(argument.value, call.by, actual);
    return fallback ? this.trace(fallback, traced, actual) : ofFile(null);
  }

  private closureOf(node: Ast.Path, scope: Scope): Closure | undefined {
    const callee = calleeOf(node);
    const found = callee && valueNamed(callee.head, callee.name.split(".").slice(1), scope);
    return found instanceof Closure ? found : undefined;
  }

  private path(node: Ast.Path, traced: TracedCall, actual: Value | undefined): ValueOrigin {
    const { steps } = node;
    const { operators } = traced.scope.host;
    const callee = calleeOf(node);
    const closure = this.closureOf(node, traced.scope);
    const operator = callee && operators.find(callee.name);
    const args = (call: Ast.CallStep): ValueOrigin[] => call.args.map(({ value }) => this.trace(value, traced));
    const whole = callee?.isWhole ? actual : undefined;
    let [origin, at] = [SERVER, (callee?.index ?? 0) + 1];
    if (callee && closure) {
      const returned = { node: closure.node, args: callee.args, by: traced };
      const inner = { scope: closure.scope.withActivation(traced.scope.activation), reached: 0, callers: [], returned };
      origin = pickOrigin(
        resultsOf(closure.node).map((result) => this.trace(result, inner)),
        whole,
      );
    } else if (callee && operator) origin = resultOf(operator, args(callee.call), whole);
    else [origin, at] = [this.trace(node.head, traced), 0];

    for (let step; (step = steps[at]); at++) {
      const next = steps[at + 1];
      if (step.kind === "Call") return SERVER;
      if (step.kind === "Index") origin = indexed(origin, this.trace(step.index, traced));
      else if (next?.kind !== "Call") origin = memberAt(origin, step.key);
      else {
        const { key } = step;
        const method = ["string", "array", "object"].map((family) => operators.method(family, key)).find(Boolean);
        origin = method ? resultOf(method, [origin, ...args(next)], undefined) : SERVER;
        at++;
      }
    }
    return origin;
  }
}

/**
 * The origin of `owner[index]`. If the client chose a key that the file's table lacks, the null is the client's fault.
 * A value that the table does hold is not.
 */
function indexed(owner: ValueOrigin, index: ValueOrigin): ValueOrigin {
  const key = index.value === undefined ? undefined : textOf(unwrap(index.value));
  const member = key === undefined ? madeOf([owner], owner.freedom) : memberAt(owner, key);
  const isMissing = index.value === null || member.value === null;
  return owner.from === "file" && index.from === "client" && isMissing ? { ...madeOf([index]), value: null } : member;
}

function resultOf(operator: Operator, args: readonly ValueOrigin[], actual: Value | undefined): ValueOrigin {
  const [first = SERVER] = args;
  if (operator.name === "if") return pickOrigin(args.slice(1), actual);
  if (operator.name === "try") return pickOrigin(args, actual);
  if (operator.rule) return first;
  // What is made of the server's data stays the server's, whatever the client adds to it.
  if (!isPure(operator)) return SERVER;
  if (first.from !== "client") return madeOf(args).from === "file" ? ofFile(undefined) : SERVER;
  return madeOf(args, PARSERS.test(operator.name) ? "type" : PASSES_ON.test(operator.name) ? first.freedom : "content");
}

/** The document has been loaded, so this evaluates nothing. */
function valueNamed({ name, sigil }: Ast.Name, keys: readonly string[], scope: Scope): Value | undefined {
  return runSync(valueAtPath({ name, sigil, key: keys[0] }, keys, scope));
}
