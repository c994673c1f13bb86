/** What an operator can ask of the evaluator during one call. */
import { resolve } from "node:path";
import { Definition, type Tree } from "../../resolve/block.js";
import { grantHint, realPath } from "../../resolve/permissions.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import { type Diagnostic, error, type ErrorCode, warning } from "../../source/diagnostic.js";
import { Fault, messageOf } from "../../source/fault.js";
import type { LimitName } from "../../source/limits.js";
import type { Site, Source, Span } from "../../source/source.js";
import { isForCommandSetting } from "../blocks/directive-settings.js";
import { scopeOf } from "../blocks/progress.js";
import { readVariable } from "../environment/variables.js";
import { withParticulars } from "../errors/caught.js";
import { calledFrom } from "../functions/closures.js";
import type { Call, FailureDetails, Found, Operator, Settings } from "../host/operator.js";
import type { Activation, Ambient, Run } from "../run/run.js";
import { awaited, type Eventual, Pending, type Step, waitFor } from "../run/task.js";
import { findByPath, findOwnSubject, findSettings, suggestPath } from "../scope/by-path.js";
import { type Evaluator, evaluatorOf, noteCircumstances, type Scope, STEPS_FOR_A_FAULT } from "../scope/scope.js";
import { derivedFromSecret, holdsSecret, reveal } from "../values/secrets.js";
import { type Callable, type Handle, Secret, show, type Value } from "../values/value.js";

const NO_SPANS = {};

export class OperatorCall implements Call {
  secret = false;
  /** Where each argument is written, by the name of its parameter. */
  spans: Readonly<Record<string, Span>> = NO_SPANS;

  constructor(
    readonly operator: Operator,
    readonly scope: Scope,
    readonly span: Span,
    readonly receiver: Handle | undefined,
  ) {}

  get host(): Evaluator {
    return this.scope.host;
  }

  get run(): Run {
    return this.scope.activation.run;
  }

  get source(): Source {
    return this.scope.unit.source;
  }

  get path(): string | undefined {
    return this.scope.path;
  }

  get inFunction(): boolean {
    return this.scope.inFunction;
  }

  get ambient(): Ambient {
    return this.scope.activation.ambient;
  }

  get isOwnRule(): boolean {
    const { item } = this.scope;
    return item instanceof Definition && item.role === "rule" && item.node.value.start === this.span.start;
  }

  /** Unwraps the secrets in an argument as the operator's `secrets` asks, and notes that the call has handled one. */
  receive(value: Value): Value {
    const { secrets } = this.operator;
    if (secrets === "sees" || !(secrets === "carries" ? value instanceof Secret : holdsSecret(value))) return value;
    this.secret = true;
    return reveal(value);
  }

  fail(code: ErrorCode, message: string, details: FailureDetails = {}): Fault {
    this.run.spend(STEPS_FOR_A_FAULT);
    const { cause, at } = details;
    rethrowMissingPart(cause);
    const reason = cause === undefined || this.secret ? "" : `: ${messageOf(cause)}`;
    const site = this.siteOf(at);
    const diagnostic = error(code, message + reason, site, { path: this.path, ...details });
    const fault = Fault.of(diagnostic, this.secret ? undefined : cause);
    if (this.operator.rule && code === "validation") withParticulars(fault, { field: this.below(diagnostic.path) });
    return noteCircumstances(fault, { scope: this.scope, span: site.span, call: this, details });
  }

  /** A path without that of the entry which holds the call. */
  private below(path = ""): string {
    return this.path && `${path}.`.startsWith(`${this.path}.`) ? path.slice(this.path.length + 1) : path;
  }

  overLimit(name: LimitName): Fault {
    return this.scope.overLimit(name, this.span);
  }

  warn(code: Diagnostic["code"], message: string, details: FailureDetails = {}): void {
    this.host.warn(warning(code, message, this.siteOf(details.at), { path: this.path, ...details }));
  }

  private siteOf(at: FailureDetails["at"] = this.span): Site {
    if (typeof at === "string") return this.scope.unit.site(this.spans[at] ?? this.span);
    return "source" in at ? at : this.scope.unit.site(at);
  }

  note(fact: string): void {
    this.host.trace?.note(this.scope.activation, fact);
  }

  show(value: Value): string {
    return this.secret ? "[secret]" : show(value);
  }

  charge(steps: number): void {
    this.scope.charge(steps, this.span);
  }

  reserve(kind: "stringSize" | "listItems", size: number): void {
    this.scope.reserve(kind, size, this.span);
  }

  *invoke(callable: Callable, args: readonly Value[], ambient?: Ambient): Step<Value> {
    return yield* waitFor(this.apply(callable, args, ambient));
  }

  apply(callable: Callable, args: readonly Value[], ambient?: Ambient): Eventual<Value> {
    const { activation } = this.scope;
    const given = this.secret ? args.map(derivedFromSecret) : args;
    try {
      const result = callable.apply(given, ambient ? { ...activation, ambient } : activation);
      if (result instanceof Pending) return result.andThen(this.returned.bind(this), this.failed.bind(this, callable));
      return this.returned(result);
    } catch (thrown) {
      return this.failed(callable, thrown);
    }
  }

  private returned(result: Value): Value {
    return this.operator.secrets === "carries" ? result : this.receive(result);
  }

  private failed(callable: Callable, thrown: unknown): never {
    throw calledFrom(thrown, callable, this.siteOf());
  }

  wait<T>(promise: Promise<T>): Step<T> {
    if (this.run.mode !== "sync") return awaited(this.run.bound(promise, this.siteOf(), this.path));
    promise.catch(() => {});
    throw this.cannotWait();
  }

  cannotWait(): Fault {
    return this.fail("async", `\`@${this.operator.name}\` has to wait, which a synchronous load cannot do`, {
      hint: "Use `await loadFile(…)` or `await loadString(…)`.",
    });
  }

  lookup(path: string): Step<Found | undefined> {
    const { scope } = this;
    return this.isOwnRule ? findOwnSubject(scope.item as Definition, scope) : findByPath(path, scope, this.span);
  }

  suggest(path: string): string | undefined {
    return suggestPath(path, this.scope);
  }

  settings(directive: string, name?: string): Step<Settings | undefined> {
    return findSettings(this.scope, directive, name);
  }

  env(name: string): string | undefined {
    return readVariable(this.scope, name, this.span, this.secret ? "[secret]" : name);
  }

  permittedPath(path: string, access: "read" | "write", from?: Site): string {
    if (path.includes("\0")) throw this.fail("argument", "A path cannot hold a NUL character", { at: from });
    const absolute = resolve((from?.source ?? this.source).folder, path);
    const real = realPath(absolute);
    if (real !== undefined && this.host.permissions.allowsPath(real, access)) return real;
    throw this.fail("permission", `This file may not ${access} ${this.show(path)}`, {
      at: from,
      hint: grantHint(access, this.secret ? "PATH" : (real ?? absolute)),
    });
  }
}

/** The place of a call, for the few operators that steer evaluation itself. */
export function scopeOfCall(call: Call): Scope {
  return (call as OperatorCall).scope;
}

/**
 * Throws if writing is not allowed here. It is called for every operator with `io: "writes"`. One that writes only with
 * some arguments must call it itself.
 */
export function checkMayWrite(call: Call): void {
  const { activation } = scopeOfCall(call);
  if (isForCommandSetting(activation))
    throw call.fail("permission", `\`@${call.operator.name}\` would write at every start, also for \`--help\``, {
      hint: "A command's settings may not write. Move the call into the handler.",
    });
  if (!activation.deciding?.isCondition) return;
  throw call.fail("permission", `\`@${call.operator.name}\` writes, which a condition in data may not do`, {
    hint: "Conditions are decided before anything else runs. Use `condition ? a : b`, or a function.",
  });
}

/**
 * A `Call` that is located at `#directive { … }`, for work that no expression asks for. Undefined if the document has
 * no such settings.
 */
export function directiveCall(tree: Tree, directive: string, operator: Operator, caller: Activation): Call | undefined {
  const entry = tree.root.keys.get(`#${directive}`)?.last;
  return entry && new OperatorCall(operator, scopeOf(entry, caller), entry.site.span, undefined);
}

/** Runs the `afterLoad` of each operator that is named like one of the document's directives. */
export function* runAfterLoad(tree: Tree, caller: Activation): Step<void> {
  for (const name of new Set(tree.directives.map(({ node }) => node.name))) {
    const operator = evaluatorOf(caller).operators.find(name);
    const call = operator?.afterLoad && directiveCall(tree, name, operator, caller);
    if (call) yield* operator.afterLoad(call);
  }
}
