/**
 * What running directives use: one version of the document, its handlers, and the resources that are kept across
 * reloads.
 */
import type { ZodType } from "zod";
import type { Call } from "../evaluate/host/operator.js";
import type { Resource } from "../evaluate/host/resources.js";
import { type Activation, Run } from "../evaluate/run/run.js";
import { runAsync } from "../evaluate/run/scheduler.js";
import type { Step } from "../evaluate/run/task.js";
import { CONTEXT, type Evaluator, type HandlerContext } from "../evaluate/scope/scope.js";
import { memberOf } from "../evaluate/values/members.js";
import { Callable, isDict, type Value } from "../evaluate/values/value.js";
import { type EvaluatedDirective, type EvaluatedDirectives, readDirectives } from "../load/evaluated-directives.js";
import type { Version } from "../load/live.js";
import type { Options } from "../load/options.js";
import { PROVIDER, type Provider } from "../operators/provided.js";
import { type Diagnostic, restated } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import type { Declared } from "./directive.js";
import { callAt, HostHandler } from "./host-handler.js";
import type { Log } from "./log.js";
import { checkStandsAlone } from "./nesting.js";
import { checkSettings, settingsData, unknownHandler } from "./settings.js";

const KEPT_ACROSS_RELOADS: Resource<Map<string, Resource<unknown>>> = { create: () => new Map() };

export class Runtime {
  readonly host: Evaluator;
  readonly options: Options;

  constructor(
    readonly version: Version,
    readonly log: Log,
  ) {
    this.host = version.session.host;
    this.options = this.host.options as Options;
  }

  keepAcrossReloads<T>(key: string, create: () => T, close?: (instance: T) => void | Promise<void>): T {
    const { resources } = this.host;
    const known = resources.get(KEPT_ACROSS_RELOADS);
    const resource = (known.get(key) as Resource<T> | undefined) ?? { create, ...(close && { close }) };
    known.set(key, resource);
    return resources.get(resource);
  }

  /** @param site where the name is written */
  findHandler(name: string, site: Site = this.version.session.siteOf([])): Callable | undefined {
    const { value } = this.version;
    const own = name.split(".").reduce<Value>((holder, key) => memberOf(holder, key) ?? null, value);
    if (own instanceof Callable) return own;
    const { handlers = {} } = this.options;
    const handler = Object.hasOwn(handlers, name) ? handlers[name] : undefined;
    return typeof handler === "function" ? new HostHandler(name, handler, site) : undefined;
  }

  requireHandler(name: string, site: Site): Callable {
    const handler = this.findHandler(name, site);
    if (handler) return handler;
    const { value } = this.version;
    const own = isDict(value) ? [...value].flatMap(([key, item]) => (item instanceof Callable ? key : [])) : [];
    throw Fault.of(unknownHandler(name, [...own, ...Object.keys(this.options.handlers ?? {})], site));
  }

  performIn<T>(activation: Activation | undefined, site: Site, work: (call: Call) => Step<T>): Promise<T> {
    return runAsync(work(callAt(site, activation ?? new Run(this.host, "call").activation)));
  }

  /** Where a handler starts. It sees the names of `context`, and the operators of `provider`. */
  activation(run: Run, context: HandlerContext, provider: Provider): Activation {
    const ambient = new Map<symbol, unknown>().set(CONTEXT, context).set(PROVIDER, provider);
    return {
      run,
      member: undefined,
      depth: 0,
      ambient,
      deciding: undefined,
      externalRead: undefined,
      event: undefined,
    };
  }

  /** The `#cron` or `#cli` directives. Throws for one inside another directive, which would seem to guard it. */
  async read(name: string): Promise<EvaluatedDirectives> {
    const { session } = this.version;
    for (const { node, site } of session.directives()) checkStandsAlone(name, node, site.source);
    return readDirectives(session, (node) => node.name === name);
  }

  /** Checks the settings. Warns of those that are ignored, and throws for those that are wrong. */
  declare<Settings>(written: EvaluatedDirective, schema: ZodType<Settings>): Declared<Settings> {
    const { node, args, settings, siteOf } = written;
    return this.declareData(
      { name: node.name, args, settings: settingsData(settings), values: settings, siteOf },
      schema,
    );
  }

  /** `#name { … }`, or its defaults if the document has none. */
  configured<Settings>(
    name: string,
    { configuration }: EvaluatedDirectives,
    schema: ZodType<Settings>,
  ): Declared<Settings> {
    const written = configuration.get(name);
    const siteOf = (): Site => this.version.session.siteOf([]);
    return written ? this.declare(written, schema) : this.declareData({ name, args: [], settings: {}, siteOf }, schema);
  }

  declareData<Settings>(data: Declared, schema: ZodType<Settings>): Declared<Settings> {
    const { settings, diagnostics } = checkSettings(data.name, schema, data.settings, data.siteOf);
    this.report(diagnostics);
    return { ...data, settings: settings as Settings };
  }

  /** Passes the warnings on, and throws the errors. */
  report(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of diagnostics) if (diagnostic.severity === "warning") this.host.warn(diagnostic);
    Fault.throwAny(diagnostics.filter(({ severity }) => severity === "error").map((error) => Fault.of(error)));
  }
}

/** Does every piece of work, and then throws all of their faults as one. */
export async function reportingAll<T>(items: Iterable<T>, work: (item: T) => unknown): Promise<void> {
  const faults: Fault[] = [];
  for (const item of items) {
    try {
      await work(item);
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      faults.push(thrown);
    }
  }
  Fault.throwAny(faults);
}

/** Stops start-up if the load ignored a directive, since its author may believe that it protects something. */
export function refuseIgnored({ warnings }: Version): void {
  const faults = warnings.flatMap((ignored) => {
    const { code, message } = ignored;
    if (code !== "ignored-directive" && code !== "unknown-directive") return [];
    const hint = `Mend it, or put \`# tusk-ignore ${code}\` on the line above it.`;
    return Fault.of(
      restated(ignored, { severity: "error", code: "directive", message: `${message}. Nothing starts`, hint }),
    );
  });
  Fault.throwAny(faults);
}
