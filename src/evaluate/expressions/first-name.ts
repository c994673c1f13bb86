/** Gives the place where a path starts, once `resolve/meanings.ts` has told what its first name means. */
import { Definition } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import {
  isMethodCall,
  isSelf,
  keyAfterEnv,
  meaningOfUnnamed,
  type Named,
  NO_REQUEST,
  operatorNamed,
  wantedBy,
} from "../../resolve/meanings.js";
import { keysOf, ownEntry } from "../../resolve/names.js";
import type { Expression, Name, Path, PathStep } from "../../syntax/ast.js";
import { type Callee, calleeOf } from "../../syntax/calls.js";
import { CallSite } from "../calls/arguments.js";
import { importOperatorNamed } from "../calls/imports.js";
import { callFunction, runOperator } from "../calls/invoke.js";
import { keyedVariable, readVariable, variableOf } from "../environment/variables.js";
import { selfReferenceFault, unknownKey, unknownName, unknownOperator, wholeSelf } from "../errors/missing.js";
import { push } from "../functions/locals.js";
import type { Operator } from "../host/operator.js";
import { type Eventual, Pending, start, type Step, waitFor } from "../run/task.js";
import { ambiguityFault, findEntry, findInBlock, NameSite, Use } from "../scope/lookup.js";
import { nameCalledBy, ownFunction, type Referent } from "../scope/referents.js";
import type { Evaluator, Leniency, Scope } from "../scope/scope.js";
import { memberOf } from "../values/members.js";
import type { Callable, Value } from "../values/value.js";

export interface Start {
  readonly referent: Referent;
  /** How many of the path's steps it has used. */
  readonly used: number;
}

/** The name that a path starts with, at one place in the code. */
export class FirstName {
  /** False if only a local, a name of the context or an entry can be meant, in that order. */
  readonly isSpecial: boolean;
  private readonly name: NameSite;
  /** The call that the path starts with, if an operator has its name. */
  private readonly call: NamedCall | undefined;
  private readonly mayReadEnv: boolean;

  constructor(
    private readonly node: Name | Path,
    private readonly head: Name,
    private readonly steps: readonly PathStep[],
    { operators }: Evaluator,
  ) {
    const callee = calleeOf(node);
    this.name = new NameSite(wantedBy(head, steps), true, steps.some(isCall) ? Use.Call : Use.Value);
    this.call = callee && namedCall(callee, operators);
    this.mayReadEnv = keyAfterEnv(head, steps, operators) !== undefined;
    this.isSpecial = this.call !== undefined || this.mayReadEnv;
  }

  find(scope: Scope, leniency: Leniency | undefined): Eventual<Start> {
    if (this.call) return this.call.run(scope);
    return this.mayReadEnv ? start(this.findVariable(scope, leniency)) : this.findNamed(scope, leniency);
  }

  private *findVariable(scope: Scope, leniency: Leniency | undefined): Step<Start> {
    const variable = yield* waitFor(keyedVariable(scope, this.head, this.steps));
    if (variable === undefined) return yield* waitFor(this.findNamed(scope, leniency));
    return { referent: readVariable(scope, variable, this.node) ?? null, used: 1 };
  }

  private findNamed(scope: Scope, leniency: Leniency | undefined): Eventual<Start> {
    if (isSelf(scope, this.head)) return start(startAtSelf(this.head, this.steps, scope, leniency));
    const named = this.name.find(scope);
    return named instanceof Pending
      ? named.andThen(this.at.bind(this, scope, leniency))
      : this.at(scope, leniency, named);
  }

  private at(scope: Scope, leniency: Leniency | undefined, named: Named<Value> | undefined): Eventual<Start> {
    if (!named) return start(startUnnamed(this.node, this.head, this.steps, scope, leniency));
    if (named.kind === "entry") return { referent: named.entry, used: 0 };
    if (named.kind === "ambiguous") throw ambiguityFault(scope, named.ambiguity, this.head);
    if (named.kind === "context") {
      const { key } = this.name.wanted;
      if (key !== undefined && memberOf(named.binding, key) === undefined)
        return start(this.lacking(key, named.binding, scope));
      scope.host.trace?.context(scope, this.head);
    }
    return { referent: named.binding, used: 0 };
  }

  /** The context lacks the key. That is an error if the context hides a block of the file which has it. */
  private *lacking(key: string, binding: Value, scope: Scope): Step<Start> {
    const { head, node } = this;
    const entry = yield* waitFor(findEntry(scope, this.name.wanted));
    if (entry instanceof Definition && entry.isBlock && [...keysOf(bodyOf(entry))].includes(key)) {
      throw scope.fail(
        "unknown-key",
        `\`${head.name}\` is the host's context here, which has no key \`${key}\``,
        node,
        {
          hint: `For the file's block, write \`$${head.name}.${key}\`.`,
        },
      );
    }
    scope.host.trace?.context(scope, head);
    return { referent: binding, used: 0 };
  }
}

function isCall({ kind }: PathStep): boolean {
  return kind === "Call";
}

/** Undefined when no operator has the name, so that the call is one of a function or a method. */
function namedCall(callee: Callee, operators: Evaluator["operators"]): NamedCall | undefined {
  const importing = importOperatorNamed(callee.name);
  const operator = importing ?? operatorNamed(callee, operators);
  return operator || callee.name === "push" ? new NamedCall(callee, operator, !importing) : undefined;
}

/** A call of an operator by its name, or of `@push`. */
class NamedCall {
  private readonly site: CallSite;
  private readonly name: NameSite;

  /** @param yields a function of the file with the same name is called instead */
  constructor(
    private readonly callee: Callee,
    private readonly operator: Operator | undefined,
    private readonly yields: boolean,
  ) {
    const { head, path, call, args, index } = callee;
    this.name = nameCalledBy(callee);
    this.site = new CallSite(args, { start: head.start, end: call.end }, isMethodCall(path.steps, index + 1));
  }

  run(scope: Scope): Eventual<Start> {
    const own = this.yields ? ownFunction(this.callee, scope, this.name) : undefined;
    const value = own instanceof Pending ? own.andThen(this.call.bind(this, scope)) : this.call(scope, own);
    return value instanceof Pending ? value.andThen(this.startAt.bind(this)) : this.startAt(value);
  }

  private call(scope: Scope, own: Callable | undefined): Eventual<Value> {
    if (own) return callFunction(own, this.site, scope);
    return this.operator ? runOperator(this.operator, this.site, scope) : push(this.callee, scope);
  }

  private startAt(referent: Value): Start {
    return { referent, used: this.callee.index + 1 };
  }
}

function* startAtSelf(
  head: Name,
  steps: readonly PathStep[],
  scope: Scope,
  leniency: Leniency | undefined,
): Step<Start> {
  const [step] = steps;
  const key = step?.kind === "Key" ? step.key : step?.kind === "Index" ? yield* scope.evaluate(step.index) : undefined;
  if (!step || step.kind === "Call" || typeof key !== "string") {
    throw wholeSelf(scope, head);
  }
  const entry = yield* waitFor(findInBlock(scope, scope.block, key, steps.length > 1));
  if (entry) return { referent: entry, used: 1 };
  scope.block.throwIfFailed();
  if (leniency ?? step.optional) return { referent: null, used: steps.length };
  if (scope.inFunction) return { referent: null, used: 1 };
  const own = ownEntry(scope.item, key);
  throw own?.block === scope.block
    ? selfReferenceFault(own, scope, step)
    : unknownKey(scope, scope.block, key, step, head);
}

function* startUnnamed(
  node: Expression,
  head: Name,
  steps: readonly PathStep[],
  scope: Scope,
  leniency?: Leniency,
): Step<Start> {
  const { host } = scope;
  const mayRead = (name: string): boolean =>
    leniency === "fallback" || !host.permissions.allowsEnv(name) || variableOf(host, name) !== undefined;
  const meaning = meaningOfUnnamed(node, head, scope.item, host.operators, mayRead);
  switch (meaning.kind) {
    case "no-request":
      scope.warn("no-request", NO_REQUEST.message, node, NO_REQUEST.hint);
      return { referent: null, used: steps.length };
    case "variable":
      return { referent: readVariable(scope, head.name, head) ?? null, used: 0 };
    case "operator": {
      const { operator, used } = meaning;
      const span = { start: head.start, end: (steps[used - 1] ?? head).end };
      return { referent: yield* waitFor(runOperator(operator, new CallSite([], span, false), scope)), used };
    }
    case "unknown-operator":
      throw unknownOperator(scope, meaning.callee);
    case "unknown-name":
      throw unknownName(scope, head);
  }
}
