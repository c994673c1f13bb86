/** Finds which routes, jobs and commands may run a given piece of code. */
import { HANDLER_SETTINGS } from "../../../directives/cron/schemas.js";
import { isSettings } from "../../../directives/settings.js";
import { isConfiguration, isPerRequest, PER_REQUEST } from "../../../resolve/directives.js";
import { findEntryAt } from "../../../resolve/sites.js";
import type { Source, Span } from "../../../source/source.js";
import type { Directive, FunctionNode, Node } from "../../../syntax/ast.js";
import { BUILT_IN_DIRECTIVES, isRoute, isWrapper } from "../../../syntax/directive-names.js";
import { childrenOf } from "../../../syntax/walk.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import type { StaticService } from "./service.js";

export type HandlerKind = "request" | "command" | "job";

/**
 * Code that runs for a directive: its handler, a setting that is evaluated later, or a function that it names as its
 * handler.
 */
export interface HandlerCode {
  readonly fact: DirectiveFact;
  readonly handlerKind: HandlerKind;
  /** The keys of the setting, outermost first. Empty for the handler itself. */
  readonly keys: readonly string[];
}

interface Region extends Span {
  readonly node: Node;
  readonly handlers: HandlerCode[];
}

export class HandlerIndex {
  /**
   * The functions that are handlers of routes and commands, and so get `@request` or `@args` as their first argument.
   */
  readonly named = new Map<FunctionNode, { source: Source; handlers: HandlerCode[] }>();
  /** In source order. None lies inside another. */
  private readonly regions = new Map<Source, Region[]>();

  constructor(service: StaticService) {
    for (const fact of service.directives) {
      const { node, unit } = fact;
      const handlerKind = handlerKindOf(node);
      if (!handlerKind) continue;
      if (node.handler) this.add(unit.source, node.handler, [{ fact, handlerKind, keys: [] }]);
      for (const { name, value } of node.args) {
        if (name !== undefined && isPerRequest(name, value, 1))
          this.add(unit.source, value, [{ fact, handlerKind, keys: [name] }]);
      }
      this.addSettings(fact, handlerKind, node.settings, []);
      for (const name of handlerNames(service.useOf(fact).settings, handlerKind)) {
        const entry = findEntryAt(service.tree.root, name.split("."))?.entry;
        const written = entry?.node.value;
        if (!entry || written?.kind !== "Function") continue;
        const own = this.named.get(written) ?? { source: entry.origin.unit.source, handlers: [] };
        own.handlers.push({ fact, handlerKind, keys: [] });
        this.named.set(written, own);
      }
    }
    // A function that is also called directly may run in any context, so it does not count as a handler.
    const called = new Set(service.facts.functionCalls.map(({ node }) => node));
    for (const [node, { source, handlers }] of this.named) {
      if (called.has(node)) this.named.delete(node);
      else this.add(source, node, handlers);
    }
    for (const regions of this.regions.values()) regions.sort((a, b) => a.start - b.start);
  }

  /** The code of the jobs' handlers and conditions. */
  ofJobs(): Node[] {
    return [...this.regions.values()]
      .flat()
      .flatMap(({ node, handlers }) => (handlers.some(({ handlerKind }) => handlerKind === "job") ? node : []));
  }

  /**
   * The handlers that run the code at a span. Undefined for code that anything may call, such as a shared helper
   * function.
   */
  at(source: Source, { start }: Span): readonly HandlerCode[] | undefined {
    const regions = this.regions.get(source) ?? [];
    let [low, high] = [0, regions.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((regions[middle] as Region).start <= start) low = middle + 1;
      else high = middle;
    }
    const region = regions[low - 1];
    return region && start < region.end ? region.handlers : undefined;
  }

  private add(source: Source, node: Node, handlers: HandlerCode[]): void {
    const region = { start: node.start, end: node.end, node, handlers };
    if (!this.regions.get(source)?.push(region)) this.regions.set(source, [region]);
  }

  /**
   * Adds the settings that hold handlers or run later. A function under any other key may be data that anything can
   * call.
   */
  private addSettings(fact: DirectiveFact, handlerKind: HandlerKind, node: Node, keys: readonly string[]): void {
    for (const inner of childrenOf(node)) {
      if (inner.kind !== "Entry" || typeof inner.key !== "string") continue;
      const { key, value } = inner;
      const isHandler =
        value.kind === "Function" &&
        (handlerKind === "job" ? HANDLER_SETTINGS.some((each) => each === key) : key === "handler");
      const runsLater =
        handlerKind === "request"
          ? PER_REQUEST.has(key)
          : handlerKind === "job" && key === "conditions" && value.kind !== "Object";
      if (isHandler || runsLater)
        this.add(fact.unit.source, value, [{ fact, handlerKind, keys: isHandler ? [] : [...keys, key] }]);
      else if (value.kind === "Object" && !/^(config|ssl|ssl_config)$/.test(key))
        this.addSettings(fact, handlerKind, value, [...keys, key]);
    }
  }
}

function handlerKindOf(node: Directive): HandlerKind | undefined {
  const { name } = node;
  if (name === "cli" || name === "cron") return name === "cli" ? "command" : "job";
  // `#cache { … }` only configures stores, and an unknown directive that wraps nothing is data.
  if (isConfiguration(node) && (name === "cache" || !BUILT_IN_DIRECTIVES.has(name))) return undefined;
  return isRoute(name) || isWrapper(name) || name === "custom_directive" ? "request" : undefined;
}

function handlerNames(settings: unknown, handlerKind: HandlerKind): string[] {
  if (!isSettings(settings)) return [];
  const own = (handlerKind === "job" ? HANDLER_SETTINGS : ["handler"]).map((key) => settings[key]);
  const inner = [settings.jobs, settings.subcommands, settings.commands].flatMap((each) =>
    isSettings(each) ? Object.values(each) : [],
  );
  return [
    ...own.filter((name) => typeof name === "string"),
    ...inner.flatMap((each) => handlerNames(each, handlerKind)),
  ];
}
