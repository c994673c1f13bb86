/**
 * Tells whether the result of a guard is an answer, or only what its last side effect happened to give.
 *
 * A query that finds no row and `@log` both give null. A guard must deny the request after the first, and admit it
 * after the second. Only the expression that gave the value can tell them apart.
 */
import type { Span } from "../../source/source.js";
import type { Expression, FunctionNode } from "../../syntax/ast.js";
import { type Callee, calleeOf, stringLiteral } from "../../syntax/calls.js";
import type { Operator } from "../host/operator.js";
import type { Activation } from "../run/run.js";
import type { Scope } from "../scope/scope.js";
import type { Value } from "../values/value.js";

const ANSWERS = Symbol("answers");

/** The operators that are called for their side effects, although they do not declare `io: "writes"`. */
const WORKS =
  /^(log|print|progress|metrics|header|sleep|assert|abort|error|redirect|validate|array\.each|render\w*|session\.(set|remove)|auth\.(login|logout|revoke)|mfa\.send)(\.|$)/;
/** The operators that give one of their arguments, each with the index of the first argument that may be the result. */
const CHOOSES: Readonly<Record<string, number>> = { if: 1, try: 0, retry: 0, timeout: 1, lazy: 0 };
const WRITING_METHOD = /^(insert|update|upsert|delete|flush|set|increment|decrement|each)$/;
const WRITING_SQL = /^\s*(insert|update|delete|replace|merge|create|drop|alter)\b(?![^]*\breturning\b)/i;

export class Answers {
  /** The result of the function that ended last. */
  private last: { readonly value: Value; readonly isAnswer: boolean } | undefined;
  /** Where the call that ended last starts. */
  private call: number | undefined;

  /** Undefined outside a guard. */
  static of({ ambient }: Activation): Answers | undefined {
    return ambient.get(ANSWERS) as Answers | undefined;
  }

  watching(caller: Activation): Activation {
    return { ...caller, ambient: new Map(caller.ambient).set(ANSWERS, this) };
  }

  /** Notes the result of a function, or of a setting. */
  note(value: Value, isAnswer: boolean): void {
    this.last = { value, isAnswer };
  }

  ended({ start }: Span): void {
    this.call = start;
  }

  /**
   * True if the value that a function has just returned is an answer. A host's function is not recorded, so any value
   * but null counts.
   */
  wasAnswer(value: Value): boolean {
    return this.last?.value === value ? this.last.isAnswer : value !== null;
  }

  /**
   * Whether the value that an expression has just given is an answer. In doubt it is, so that a guard fails closed.
   * @param locals the same for each local of the function
   */
  isAnswer(node: Expression, value: Value, scope: Scope, locals?: ReadonlyMap<string, boolean>): boolean {
    const gives = (inner: Expression): boolean => this.isAnswer(inner, value, scope, locals);
    const mayGive = (branch: Expression): boolean => !this.wasSkipped(branch, scope) && gives(branch);
    switch (node.kind) {
      case "Literal":
        return node.value !== null && node.value === value;
      case "Name":
        return locals?.get(node.name) ?? true;
      case "Text":
        return locals?.get(node.value) ?? true;
      case "Conditional":
        return node.arms.some((arm) => mayGive(arm.value)) || mayGive(node.otherwise);
      case "Binary": {
        const last = node.rest.at(-1);
        // Unless a call on the right gave the value, a test on the left did.
        if (last?.operator === "&&") return gives(last.operand) || !this.isWorkDone(last.operand, scope);
        if (last?.operator !== "??" && last?.operator !== "||") return true;
        // `row ?? null` is still the row's answer.
        return gives(last.operand.kind === "Literal" && last.operand.value === null ? node.first : last.operand);
      }
      case "Path": {
        const callee = calleeOf(node);
        if (!callee) return true;
        if (callee.name === "push") return false;
        if (!callee.isWhole) return !endsInWrite(callee);
        if (this.call === node.start) return this.wasAnswer(value);
        const operator = scope.host.operators.find(callee.name);
        if (!operator) return !endsInWrite(callee);
        if (mayGiveNothing(operator, scope)) return value !== null;
        if (Object.hasOwn(CHOOSES, operator.name))
          return callee.args.slice(CHOOSES[operator.name]).some((arg) => arg.name === undefined && mayGive(arg.value));
        return !isWork(operator, callee);
      }
      default:
        return true;
    }
  }

  /** True for a branch that was surely not taken: it calls a function, and that call was not the last to end. */
  private wasSkipped(branch: Expression, { host }: Scope): boolean {
    const callee = calleeOf(branch);
    if (!callee?.isWhole || callee.index > 0) return false;
    return this.call !== branch.start && !host.operators.find(callee.name);
  }

  private isWorkDone(node: Expression, { host }: Scope): boolean {
    const name = calleeOf(node)?.name;
    return name !== undefined && (this.call === node.start || host.operators.find(name) !== undefined);
  }
}

function isWork({ name, io, rule }: Operator, { args }: Callee): boolean {
  if (io === "writes" || rule || WORKS.test(name)) return true;
  const sql = name === "query" ? args[0]?.value : undefined;
  const text = sql?.kind === "Template" ? sql.parts.filter((part) => typeof part === "string").join(" ") : undefined;
  return WRITING_SQL.test(text ?? stringLiteral(sql) ?? "");
}

/** JavaScript that returns nothing gives null too, and so does a `@switch` with no such case. */
function mayGiveNothing({ name }: Operator, { host }: Scope): boolean {
  const { operators = [] } = host.options as { operators?: readonly { name: string }[] };
  return /^(fujsen|host\.invoke|switch)$/.test(name) || operators.some((each) => each.name === name);
}

function endsInWrite({ path: { steps } }: Callee): boolean {
  const [method, call] = steps.slice(-2);
  return call?.kind === "Call" && method?.kind === "Key" && WRITING_METHOD.test(method.key);
}

/** True for a function that ends in `if (…) { return true }`. Reaching its end then means no. */
export function endsInTest({ members }: FunctionNode): boolean {
  const last = members.at(-1);
  if (last?.kind !== "If" || last.otherwise.length > 0) return false;
  return last.arms.every((arm) => {
    const end = arm.members.at(-1);
    return end?.kind === "Return" && end.value.kind === "Literal" && end.value.value === true;
  });
}
