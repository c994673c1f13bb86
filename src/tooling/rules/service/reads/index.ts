/**
 * `unknown-name`, `unknown-key`, `no-request`: a handler reads a part of `@request`, `@params`, `@args` or a similar
 * name that is not there.
 */
import { ADD_PROVIDER } from "../../../../directives/auth/rule.js";
import type { CommandNode } from "../../../../directives/cli/commands.js";
import { optionSpellings } from "../../../../directives/cli/parameters.js";
import { PAGINATION_KEYS } from "../../../../directives/routes/pagination.js";
import { isMethod, parametersIn, segmentsOf } from "../../../../directives/routes/paths.js";
import { REQUEST_PARTS } from "../../../../directives/routes/request.js";
import { isSettings } from "../../../../directives/settings.js";
import { parseRuleString, type RuleTerm } from "../../../../operators/validate/rule-string.js";
import { isJsonSchema } from "../../../../operators/validate/schema.js";
import { isConfiguration } from "../../../../resolve/directives.js";
import { type Diagnostic, error, warning } from "../../../../source/diagnostic.js";
import type { Site, Source, Span } from "../../../../source/source.js";
import { didYouMean, editDistance } from "../../../../source/suggest.js";
import type { Expression, FunctionNode, Node, PathStep } from "../../../../syntax/ast.js";
import { stringLiteral } from "../../../../syntax/calls.js";
import { isRoute } from "../../../../syntax/directive-names.js";
import { nodesIn } from "../../../../syntax/walk.js";
import type { DirectiveFact } from "../../../analysis/facts.js";
import type { HandlerCode, HandlerKind } from "../handlers.js";
import type { ServiceOutline } from "../outline.js";
import { settingAt } from "../partial-settings.js";
import { knownRules } from "../request-rules.js";
import type { KnownRoute } from "../routes.js";

interface HandlerRead {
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

/** The keys that a handler can read of an object, and the words for a key that it lacks. */
interface ReadableKeys {
  readonly message: (key: string) => string;
  readonly keys: readonly string[];
  /** It may have other keys too, so only a misspelling is reported. */
  readonly isOpen?: boolean;
  readonly hint?: string | undefined;
  /** The route that declares the keys. */
  readonly declared?: Site | undefined;
}

const EXISTS_IN: Readonly<Record<string, HandlerKind>> = { args: "command", input: "command" };
const FIXED: Readonly<Record<string, readonly string[]>> = {
  request: REQUEST_PARTS,
  auth: ["user", "tenant", "method"],
  response: ["status", "headers", "body", "duration", "time"],
  error: ["code", "message", "request_id"],
};
const UPLOAD = ["name", "size", "type", "content", "checksum"];
/** What other frameworks call the parts of a request. */
const MEANT: Readonly<Record<string, string>> = {
  user: "@auth.user",
  json: "@request.body",
  form: "@request.body",
  data: "@request.body",
  session: '@session.get("…")',
};
const HOOKS: Readonly<Record<string, string>> = { response: "after", error: "error" };
const WHERE: Readonly<Record<HandlerKind, string>> = {
  request: "while a request is served",
  command: "in a command",
  job: "in a job",
};

export function* judgeReads(outline: ServiceOutline): Generator<Diagnostic> {
  const { service, handlers } = outline;
  const reads = new Map<Expression, HandlerRead>();
  for (const { point, node, isGuarded, mayBeEntry } of service.facts.handlerReads) {
    const head = node.kind === "Path" ? node.head : node;
    const { source } = point.unit;
    if (head.kind === "Name" && point.block.tree === service.tree)
      reads.set(node, {
        name: head.name,
        node,
        source,
        handlers: handlers.at(source, node),
        isGuarded: isGuarded || point.caught,
        mayBeEntry,
      });
  }
  for (const [written, own] of handlers.named)
    for (const read of readsOfParameter(written, own.source, own.handlers)) reads.set(read.node, read);
  const compared = comparedTexts(outline);
  const judge = new Judge(outline);
  for (const read of reads.values()) {
    const absence = judge.absence(read);
    if (absence && !read.mayBeEntry) yield absence;
    // The file may have an entry of this name. Skip the read unless it surely means the handler's name.
    if (absence || (read.mayBeEntry && (!read.handlers || read.name === "auth"))) continue;
    const text = compared.get(read.node);
    const problem = judge.missingPart(read) ?? (text && judge.neverEqual(read, text));
    if (problem) yield problem;
  }
}

function readsOfParameter(written: FunctionNode, source: Source, handlers: readonly HandlerCode[]): HandlerRead[] {
  const [first] = written.params;
  const [handlerKind, other] = new Set(handlers.map((each) => each.handlerKind));
  if (!first || other || handlerKind === "job") return [];
  const nodes = nodesIn(written).slice(1);
  const binds = (node: Node): boolean => {
    if (node.kind === "Function") return node.params.some(({ name }) => name === first.name);
    if (node.kind === "Loop" || node.kind === "Generator") return [node.key?.name, node.item.name].includes(first.name);
    return node.kind === "Entry" ? node.key === first.name : node.kind === "Try" && node.error?.name === first.name;
  };
  if (nodes.some(binds)) return [];
  const name = handlerKind === "command" ? "args" : "request";
  return nodes.flatMap((node) =>
    node.kind === "Path" && node.head.kind === "Name" && node.head.name === first.name
      ? { name, node, source, handlers, isGuarded: true, mayBeEntry: false }
      : [],
  );
}

/** For each expression that is compared with a string by `==` or `!=`, that string. */
function comparedTexts({ service }: ServiceOutline): Map<Node, Span & { value: string }> {
  const texts = new Map<Node, Span & { value: string }>();
  for (const node of service.inside().flatMap((fact) => nodesIn(fact.node))) {
    const [link, further] = node.kind === "Binary" ? node.rest : [];
    if (node.kind !== "Binary" || !link || further || !/^[=!]=$/.test(link.operator)) continue;
    for (const [one, other] of [
      [node.first, link.operand],
      [link.operand, node.first],
    ] as const) {
      if (other.kind === "Literal" && typeof other.value === "string") texts.set(one, { ...other, value: other.value });
    }
  }
  return texts;
}

/** The fixed keys after a name, up to the first computed key, method call or `length`. */
function keysOf(node: Expression): { key: string; step: PathStep; next: PathStep | undefined }[] {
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

class Judge {
  private readonly below = new Map<DirectiveFact | undefined, readonly KnownRoute[] | undefined>();

  constructor(private readonly outline: ServiceOutline) {}

  /** Reports a name that does not exist in the handlers that read it. */
  absence(read: HandlerRead): Diagnostic | undefined {
    const { name, handlers, isGuarded, source, node } = read;
    const { service, wrappers } = this.outline;
    const site = { source, span: node };
    const report = (message: string, hint: string, isSure = handlers !== undefined): Diagnostic =>
      (isSure && !isGuarded ? error : warning)("unknown-name", message, site, { hint });
    const handlerKind = EXISTS_IN[name] ?? "request";
    const [first] = handlers ?? [];
    if (first && handlers?.every((each) => each.handlerKind !== handlerKind)) {
      const message = `There is no \`@${name}\` ${WHERE[first.handlerKind]}`;
      const hint = `It exists only ${WHERE[handlerKind]}.`;
      return name === "request"
        ? warning("no-request", `${message}, so this is null`, site, { hint })
        : report(message, hint);
    }
    const hook = HOOKS[name];
    if (hook && handlers?.every(({ keys }) => keys.at(-1) !== hook))
      return report(`There is no \`@${name}\` here`, `It exists only in the \`${hook}\` hook of \`#middleware\`.`);
    if (name === "config" && handlers?.every((each) => this.configOf(each) === undefined))
      return report(
        "There is no `@config` here",
        "It is the `config` beside a hook of `#middleware`, or that of a `#custom_directive`.",
      );
    if (name === "input" && handlers && this.commandsOf(read)?.every(({ settings }) => !settings.input))
      return report("There is no `@input` here", "Give the command an `input` setting.");
    const { auth } = wrappers;
    if (name !== "auth" || auth.mayHaveProvider || auth.hasRules || !service.hasRoutes) return undefined;
    return report(
      "There is no `@auth`, since there is no provider to sign in with",
      ADD_PROVIDER,
      handlers?.some(({ fact }) => isRoute(fact.node.name)) === true,
    );
  }

  missingPart(read: HandlerRead): Diagnostic | undefined {
    const keys = keysOf(read.node);
    const path = [read.name];
    for (const { key, step, next } of keys) {
      const site = { source: read.source, span: step };
      const parts = this.partsOf(path, read);
      if (parts && !parts.keys.includes(key)) {
        const meant = didYouMean(key, parts.keys);
        if (parts.isOpen && !isSlip(key, parts.keys)) return undefined;
        const other = path.join() === "request" && Object.hasOwn(MEANT, key) ? `Write \`${MEANT[key]}\`.` : undefined;
        const hint =
          other ?? meant ?? parts.hint ?? (parts.keys.length > 0 ? `It has: ${parts.keys.join(", ")}.` : undefined);
        // Reading a missing key only gives null. It is an error if the path goes on to read a key of that null.
        const fails = meant !== undefined && !parts.isOpen && !read.isGuarded && next?.kind === "Key" && !next.optional;
        return (fails ? error : warning)("unknown-key", parts.message(key), site, {
          hint,
          related: parts.declared && [{ ...parts.declared, message: "The route is declared here" }],
        });
      }
      path.push(key);
      if (/^request,(body|files|post|raw)$/.test(path.join()) && this.takesNoBody(read)) {
        const hint = "Name the method, as in `#api POST /path`, or read `@request.query`.";
        return warning("unknown-key", `This route takes only GET, so \`@request.${key}\` is always empty`, site, {
          hint,
        });
      }
    }
    return undefined;
  }

  /** Reports a comparison with text that the value's validation rules do not allow. */
  neverEqual(read: HandlerRead, text: Span & { value: string }): Diagnostic | undefined {
    const keys = keysOf(read.node);
    if (keys.at(-1)?.next) return undefined;
    const path = [read.name, ...keys.map(({ key }) => key)];
    const site: Site = { source: read.source, span: text };
    const message = `\`@${path.join(".")}\` is never this text`;
    const capitals = text.value.toUpperCase();
    if (path.join() === "request,method")
      return capitals !== text.value && isMethod(capitals)
        ? warning("type", message, site, { hint: `Write "${capitals}".` })
        : undefined;
    const choices = this.termsOf(path, read)?.map((terms) =>
      terms.find(({ name }) => name === "in")?.argument?.split(","),
    );
    const allowed = choices?.every((each) => each !== undefined) ? choices.flat().map((word) => word.trim()) : [];
    if (allowed.length === 0 || allowed.includes(text.value) || text.value === "") return undefined;
    return warning("type", message, site, { hint: `Its rules admit: ${[...new Set(allowed)].join(", ")}.` });
  }

  private termsOf(
    [name, part = "", field, further]: readonly string[],
    read: HandlerRead,
  ): (readonly RuleTerm[])[] | undefined {
    if (name === "args" && field === undefined) {
      const all = this.commandsOf(read)?.flatMap(({ parameters }) =>
        parameters.filter((each) => optionSpellings(each.name).includes(part)),
      );
      return all?.map(({ checks }) => checks);
    }
    if (name !== "request" || field === undefined || further !== undefined || !isOwnHandler(read)) return undefined;
    return this.routesOf(read)?.map(({ validation }) => {
      const rules = knownRules(validation, part)?.get(field);
      return typeof rules === "string" ? parseRuleString(rules) : [];
    });
  }

  private partsOf(path: readonly string[], read: HandlerRead): ReadableKeys | undefined {
    const [name = "", part] = path;
    const whole = path.join(".");
    const message = (key: string): string => `\`@${whole}\` has no key \`${key}\``;
    const custom = read.handlers?.find(({ fact }) => fact.node.name === "custom_directive");
    if (whole === "params" && custom) {
      const keys = this.outline.wrappers.custom.parameters.get(custom.fact);
      return (
        keys && {
          keys,
          message: (key) => `The directive has no parameter \`${key}\``,
          hint: "Those of the route are in `@request.params`.",
        }
      );
    }
    if (
      whole === "params" &&
      !read.handlers &&
      this.outline.service.directives.some(({ node }) => node.name === "custom_directive")
    )
      return undefined;
    if (whole === "params" || whole === "request.params") return this.parametersOf(read);
    if (whole === "args") return this.argumentsOf(read);
    if (whole === "config") {
      const [only, other] = read.handlers ?? [];
      const config = only && !other ? this.configOf(only) : undefined;
      return isSettings(config) ? { keys: Object.keys(config), message } : undefined;
    }
    if (path.length === 1) return FIXED[name] && { keys: FIXED[name], message };
    if (whole === "request.pagination") return { keys: PAGINATION_KEYS, message };
    if (name === "request" && part === "files" && path.length === 3) return { keys: UPLOAD, message, isOpen: true };
    if ((whole !== "request.body" && whole !== "request.query") || !isOwnHandler(read)) return undefined;
    // A client may send fields that have no rules.
    const keys = this.routesOf(read)?.flatMap(({ validation }) => {
      const rules = knownRules(validation, part ?? "");
      const fields = rules && isJsonSchema(rules) ? rules.get("properties") : rules;
      const written = fields instanceof Map ? [...(fields.keys() as Iterable<string>)] : [];
      return written.flatMap((key) => [key, key.split(".", 1)[0] ?? key]);
    });
    return keys && { keys, isOpen: true, message: (key) => `The route validates no field \`${key}\` of its ${part}` };
  }

  private parametersOf(read: HandlerRead): ReadableKeys | undefined {
    const routes = this.routesOf(read);
    const [only, other] = routes ?? [];
    if (!routes || !only) return undefined;
    const keys = [...new Set(routes.flatMap(({ route }) => parametersIn(segmentsOf(route))))];
    const message = (key: string): string =>
      other
        ? `No route that runs this has a parameter \`${key}\``
        : `\`${only.route.path}\` has no parameter \`${key}\``;
    return {
      keys,
      message,
      declared: other ? undefined : only.route.site,
      hint: keys.length > 0 ? undefined : "Add it to the path in braces. What follows a `?` is in `@request.query`.",
    };
  }

  private argumentsOf(read: HandlerRead): ReadableKeys | undefined {
    const commands = this.commandsOf(read);
    if (!commands?.length) return undefined;
    const keys = new Set(commands.flatMap(({ parameters }) => parameters.flatMap(({ name }) => optionSpellings(name))));
    if (commands.length > 1) keys.add("subcommand");
    return {
      keys: [...keys],
      message: (key) => `The command has no argument \`${key}\``,
      hint: "Declare it in `args`, `options` or `flags`.",
    };
  }

  private takesNoBody(read: HandlerRead): boolean {
    const routes = isOwnHandler(read) ? this.routesOf(read) : undefined;
    return (
      routes?.every(({ route }) => route.methods.every((method) => method === "GET" || method === "HEAD")) === true
    );
  }

  private configOf({ fact, keys }: HandlerCode): unknown {
    const isHook = /^(before|after|error)$/.test(keys.at(-1) ?? "");
    if (!isHook && fact.node.name !== "custom_directive") return undefined;
    return settingAt(this.outline.service.useOf(fact).settings, ...keys.slice(0, -1), "config");
  }

  /** The routes whose requests may reach the read. Undefined if one of them is not known. */
  private routesOf({ handlers }: HandlerRead): readonly KnownRoute[] | undefined {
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

  /** The commands that may run the read, with their subcommands. Undefined if one of them is not known. */
  private commandsOf({ handlers }: HandlerRead): CommandNode[] | undefined {
    const { service, commands } = this.outline;
    const facts = (handlers?.map(({ fact }) => fact) ?? service.inside()).filter(({ node }) => node.name === "cli");
    const all = facts.map((fact) => commands.get(fact));
    if (!all.every((each) => each !== undefined)) return undefined;
    for (const command of all) all.push(...command.children);
    return all;
  }
}

/** True if the read is in a route's own handler, and so runs after the route's validation. */
function isOwnHandler({ handlers }: HandlerRead): boolean {
  return handlers?.every(({ fact, keys }) => keys.length === 0 && isRoute(fact.node.name)) === true;
}

/**
 * True if the key differs from a known one in case, separators or one letter. `tag` beside `tags`, or `line2` beside
 * `line1`, counts as another field.
 */
function isSlip(key: string, known: readonly string[]): boolean {
  const stem = (word: string): string => word.replace(/(s|\d+)$/, "");
  const letters = (word: string): string => word.split("").sort().join("");
  const plain = (word: string): string => word.toLowerCase().replaceAll(/[_-]/g, "");
  return known.some(
    (each) =>
      plain(each) === plain(key) ||
      (each.length > 3 &&
        stem(each) !== stem(key) &&
        editDistance(each, key, 1) <= 1 &&
        (each.length > 4 || letters(each) === letters(key))),
  );
}
