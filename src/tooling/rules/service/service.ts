/** Gives start-up's own checks a view of the document's directives, and collects the problems that they find. */
import type { ZodType } from "zod";
import {
  HOLD_PROVIDERS,
  normaliseSettings,
  type UncheckedSettings,
  withProviders,
} from "../../../directives/normalise-settings.js";
import { UNEVALUATED, unknownHandler } from "../../../directives/settings.js";
import { OperatorCall } from "../../../evaluate/calls/call.js";
import type { Call, Operator } from "../../../evaluate/host/operator.js";
import type { Callable } from "../../../evaluate/values/value.js";
import type { Origin, Tree } from "../../../resolve/block.js";
import { isConfiguration } from "../../../resolve/directives.js";
import { keysOf } from "../../../resolve/names.js";
import { findEntryAt } from "../../../resolve/sites.js";
import { type Diagnostic, restated } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { Site } from "../../../source/source.js";
import type { Directive } from "../../../syntax/ast.js";
import { isRoute } from "../../../syntax/directive-names.js";
import type { DirectiveFact, Facts } from "../../analysis/facts.js";
import { AT_LOAD } from "../../analysis/walk.js";
import {
  type ParsedDirective,
  parseDirective,
  type PartialDirective,
  partialDirectiveOf,
  SOME_FUNCTION,
} from "./partial-settings.js";

const DIRECTIVE: Operator = { name: "directive", help: "", example: "", params: {}, run: () => null };

export class StaticService {
  readonly problems: Diagnostic[] = [];
  /** The document's own directives, without those of files that it imports as values. */
  readonly directives: readonly DirectiveFact[];
  /** False if an import or a spread may bring further directives. Then nothing is reported as missing. */
  readonly isWhole: boolean;
  /** A document without any is loaded, and never served. */
  readonly hasRoutes: boolean;
  private readonly origins: ReadonlyMap<Directive, Origin>;
  private readonly uses = new Map<DirectiveFact, PartialDirective>();
  private readonly shaped = new Map<string, PartialDirective>();
  private readonly inner = new Map<DirectiveFact | undefined, DirectiveFact[]>();

  constructor(
    readonly facts: Facts,
    readonly tree: Tree,
  ) {
    this.origins = new Map(tree.directives.map(({ node, origin }) => [node, origin]));
    const own = facts.directives.filter((fact) => this.origins.has(topOf(fact).node));
    this.directives = [...new Map(own.map((fact) => [fact.node, fact])).values()];
    for (const fact of this.directives)
      if (!this.inner.get(fact.parent)?.push(fact)) this.inner.set(fact.parent, [fact]);
    this.hasRoutes = this.directives.some(({ node }) => isRoute(node.name) && !isConfiguration(node));
    this.isWhole = !facts.structure.isOpen(tree.root) && tree.faults.length === 0;
  }

  /** The directives directly inside one, or else those at the top. */
  inside(parent?: DirectiveFact): readonly DirectiveFact[] {
    return this.inner.get(parent) ?? [];
  }

  useOf(fact: DirectiveFact): PartialDirective {
    const use = this.uses.get(fact) ?? partialDirectiveOf(fact);
    this.uses.set(fact, use);
    return use;
  }

  /** The settings of the block `#name { … }`. They are empty if the document has no such block. */
  configuration(name: string): PartialDirective {
    const use = this.shaped.get(name) ?? this.reshape(name);
    this.shaped.set(name, use);
    return use;
  }

  private reshape(name: string): PartialDirective {
    const use = this.asWritten(name);
    const shape = (): UncheckedSettings =>
      name === "auth"
        ? withProviders(
            use,
            HOLD_PROVIDERS.flatMap((other) => normaliseSettings(other, this.asWritten(other)).providers),
          )
        : normaliseSettings(name, use);
    const { settings, siteOf } = (use.settings === UNEVALUATED ? use : this.attempt(shape)) ?? {
      ...use,
      settings: UNEVALUATED,
    };
    return { ...use, settings, siteOf };
  }

  private asWritten(name: string): PartialDirective {
    const fact = this.inside().find(({ node }) => node.name === name && isConfiguration(node));
    const siteOf = (): Site => this.useOf(this.directives[0] as DirectiveFact).siteOf();
    const use = fact ? this.useOf(fact) : { name, args: [], settings: {}, siteOf };
    return this.isWhole ? use : { ...use, settings: UNEVALUATED };
  }

  configured<Settings>(name: string, schema: ZodType<Settings>): ParsedDirective<Settings> | undefined {
    return parseDirective(this.configuration(name), schema);
  }

  /** True if a load can be taken to have both directives. Two in different branches may exclude each other. */
  standTogether(a: DirectiveFact, b: DirectiveFact): boolean {
    const [first, second] = [a, b].map((fact) => this.origins.get(topOf(fact).node));
    return !first?.inBranch || !second?.inBranch || first === second;
  }

  /** Registers a declaration under its key, and returns an earlier one that it clashes with. */
  claim<T extends { readonly fact: DirectiveFact }>(taken: Map<string, T[]>, key: string, own: T): T | undefined {
    const earlier = taken.get(key)?.find(({ fact }) => this.standTogether(fact, own.fact));
    if (!earlier && !taken.get(key)?.push(own)) taken.set(key, [own]);
    return earlier;
  }

  /** Runs one of start-up's checks, and records its fault. `isDoubtful` picks the diagnostics that become warnings. */
  attempt<T>(work: () => T, isDoubtful?: (diagnostic: Diagnostic) => boolean): T | undefined {
    try {
      return work();
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      this.refuse(thrown, isDoubtful);
      return undefined;
    }
  }

  refuse({ diagnostics }: Fault, isDoubtful?: (diagnostic: Diagnostic) => boolean): void {
    for (const each of diagnostics) {
      // The server may be started with a grant that the check lacks.
      if (each.code === "permission" && each.message.startsWith("This file may not")) continue;
      this.problems.push(isDoubtful?.(each) ? restated(each, { severity: "warning" }) : each);
    }
  }

  /** A `Call` for checks that start-up shares with operators. Undefined for a site in a file that has no directive. */
  callAt({ source, span }: Site): Call | undefined {
    const unit = this.directives.find((fact) => fact.unit.source === source)?.unit;
    const scope = unit && this.facts.scopeAt({ ...AT_LOAD, unit, block: this.tree.root, item: undefined });
    return scope && new OperatorCall(DIRECTIVE, scope, span, undefined);
  }

  /** The static form of `Runtime.findHandler`. Any entry that may turn out to be a function counts as one. */
  findHandler(name: string): Callable | undefined {
    const kind = findEntryAt(this.tree.root, name.split("."))?.entry.node.value.kind;
    const mayBeOwn = !this.isWhole || (kind !== undefined && kind !== "Literal" && kind !== "Object");
    return mayBeOwn || this.facts.hostHandlers.includes(name) ? SOME_FUNCTION : undefined;
  }

  unknownHandler(name: string, site: Site): Diagnostic {
    return unknownHandler(name, [...keysOf(this.tree.root), ...this.facts.hostHandlers], site);
  }
}

function topOf(fact: DirectiveFact): DirectiveFact {
  return fact.parent ? topOf(fact.parent) : fact;
}

/** True for a diagnostic about a missing function, which the host may still pass in its `handlers` option. */
export function hostMayMend({ hint }: Diagnostic): boolean {
  return hint?.includes("a function") === true;
}
