/** A handler's read of a name such as `@request`, and the routes and commands that may run it. */
import type { CommandNode } from "../../../../directives/cli/commands.js";
import { isConfiguration } from "../../../../resolve/directives.js";
import type { Source } from "../../../../source/source.js";
import type { Expression, PathStep } from "../../../../syntax/ast.js";
import { stringLiteral } from "../../../../syntax/calls.js";
import { isRoute } from "../../../../syntax/directive-names.js";
import type { DirectiveFact } from "../../../analysis/facts.js";
import type { HandlerCode } from "../handlers.js";
import type { ServiceOutline } from "../outline.js";
import { settingAt } from "../partial-settings.js";
import type { KnownRoute } from "../routes.js";

export interface HandlerRead {
  /** The name that is read, such as `request`. A named handler's first parameter counts as that name too. */
  readonly name: string;
  readonly node: Expression;
  readonly source: Source;
  /** The handlers that run the read. Undefined in a function that anything may call. */
  readonly handlers: readonly HandlerCode[] | undefined;
  /** The read has a fallback or is compared with null, so the value may be absent. */
  readonly isGuarded: boolean;
  readonly mayBeEntry: boolean;
}

export class ReadContext {
  private readonly below = new Map<DirectiveFact | undefined, readonly KnownRoute[] | undefined>();

  constructor(readonly outline: ServiceOutline) {}

  /** The `config` setting beside a hook, or that of a custom directive. Undefined for any other code. */
  configOf({ fact, keys }: HandlerCode): unknown {
    const isHook = /^(before|after|error)$/.test(keys.at(-1) ?? "");
    if (!isHook && fact.node.name !== "custom_directive") return undefined;
    return settingAt(this.outline.service.useOf(fact).settings, ...keys.slice(0, -1), "config");
  }

  /** The routes whose requests may reach the read. Undefined if one of them is not known. */
  routesOf({ handlers }: HandlerRead): readonly KnownRoute[] | undefined {
    const facts = handlers?.filter(({ handlerKind }) => handlerKind === "request").map(({ fact }) => fact) ?? [
      undefined,
    ];
    const all = facts.map((fact) =>
      this.routesBelow(
        fact &&
          (isRoute(fact.node.name) || fact.node.nested.length > 0) &&
          fact.node.name !== "custom_directive" &&
          !isConfiguration(fact.node)
          ? fact
          : undefined,
      ),
    );
    return all.every((each) => each !== undefined) ? all.flat() : undefined;
  }

  /** The commands that may run the read, with their subcommands. Undefined if one of them is not known. */
  commandsOf({ handlers }: HandlerRead): CommandNode[] | undefined {
    const { service, commands } = this.outline;
    const facts = (handlers?.map(({ fact }) => fact) ?? service.inside()).filter(({ node }) => node.name === "cli");
    const all = facts.map((fact) => commands.get(fact));
    if (!all.every((each) => each !== undefined)) return undefined;
    for (const command of all) all.push(...command.children);
    return all;
  }

  private routesBelow(fact: DirectiveFact | undefined): readonly KnownRoute[] | undefined {
    const { routes, service } = this.outline;
    if (!this.below.has(fact)) {
      const own = fact && routes.known.get(fact);
      const inner = fact && !own ? service.inside(fact).map((each) => this.routesBelow(each)) : [];
      const found = own
        ? [own]
        : inner.length > 0 && inner.every((each) => each !== undefined)
          ? inner.flat()
          : undefined;
      this.below.set(fact, fact ? found : routes.isWhole ? [...routes.known.values()] : undefined);
    }
    return this.below.get(fact);
  }
}

/** True if the read is in a route's own handler, and so runs after the route's validation. */
export function isOwnHandler({ handlers }: HandlerRead): boolean {
  return handlers?.every(({ fact, keys }) => keys.length === 0 && isRoute(fact.node.name)) === true;
}

/** The fixed keys after a name, up to the first computed key, method call or `length`. */
export function fixedKeysOf(node: Expression): { key: string; step: PathStep; next: PathStep | undefined }[] {
  const steps = node.kind === "Path" ? node.steps : [];
  const keys = [];
  for (const [at, step] of steps.entries()) {
    const key = step.kind === "Key" ? step.key : step.kind === "Index" ? stringLiteral(step.index) : undefined;
    const next = steps[at + 1];
    if (key === undefined || key === "length" || next?.kind === "Call") break;
    keys.push({ key, step, next });
  }
  return keys;
}
