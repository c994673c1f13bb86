/** `unknown-key`: a handler reads a key that `@request`, `@params`, `@args` or a similar object does not have. */
import { optionSpellings } from "../../../../directives/cli/parameters.js";
import { PAGINATION_KEYS } from "../../../../directives/routes/pagination.js";
import { parametersIn, segmentsOf } from "../../../../directives/routes/paths.js";
import { REQUEST_PARTS } from "../../../../directives/routes/request.js";
import { isSettings } from "../../../../directives/settings.js";
import { isJsonSchema } from "../../../../operators/validate/schema.js";
import { type Diagnostic, error, warning } from "../../../../source/diagnostic.js";
import type { Site } from "../../../../source/source.js";
import { didYouMean, editDistance } from "../../../../source/suggest.js";
import { knownRules } from "../request-rules.js";
import { fixedKeysOf, type HandlerRead, isOwnHandler, ReadContext } from "./context.js";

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

const FIXED_KEYS: Readonly<Record<string, readonly string[]>> = {
  request: REQUEST_PARTS,
  auth: ["user", "tenant", "method"],
  response: ["status", "headers", "body", "duration", "time"],
  error: ["code", "message", "request_id"],
};

const UPLOAD_KEYS = ["name", "size", "type", "content", "checksum"];

/** What other frameworks call the parts of a request. */
const MEANT: Readonly<Record<string, string>> = {
  user: "@auth.user",
  json: "@request.body",
  form: "@request.body",
  data: "@request.body",
  session: '@session.get("…")',
};

/** Reports the first key of the path that its object does not have. */
export function missingKey(context: ReadContext, read: HandlerRead): Diagnostic | undefined {
  const keys = fixedKeysOf(read.node);
  const path = [read.name];
  for (const { key, step, next } of keys) {
    const site = { source: read.source, span: step };
    const parts = readableKeys(context, path, read);
    if (parts && !parts.keys.includes(key)) {
      const meant = didYouMean(key, parts.keys);
      if (parts.isOpen && !isMisspelling(key, parts.keys)) return undefined;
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
    if (/^request,(body|files|post|raw)$/.test(path.join()) && takesNoBody(context, read)) {
      const hint = "Name the method, as in `#api POST /path`, or read `@request.query`.";
      return warning("unknown-key", `This route takes only GET, so \`@request.${key}\` is always empty`, site, {
        hint,
      });
    }
  }
  return undefined;
}

/** The keys of the object at a path such as `request.body`. Undefined if they are not known. */
function readableKeys(context: ReadContext, path: readonly string[], read: HandlerRead): ReadableKeys | undefined {
  const [name = "", part] = path;
  const whole = path.join(".");
  const message = (key: string): string => `\`@${whole}\` has no key \`${key}\``;
  const custom = read.handlers?.find(({ fact }) => fact.node.name === "custom_directive");
  if (whole === "params" && custom) {
    const keys = context.outline.wrappers.custom.parameters.get(custom.fact);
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
    context.outline.service.directives.some(({ node }) => node.name === "custom_directive")
  )
    return undefined;
  if (whole === "params" || whole === "request.params") return routeParameters(context, read);
  if (whole === "args") return commandArguments(context, read);
  if (whole === "config") {
    const [only, other] = read.handlers ?? [];
    const config = only && !other ? context.configOf(only) : undefined;
    return isSettings(config) ? { keys: Object.keys(config), message } : undefined;
  }
  if (path.length === 1) return FIXED_KEYS[name] && { keys: FIXED_KEYS[name], message };
  if (whole === "request.pagination") return { keys: PAGINATION_KEYS, message };
  if (name === "request" && part === "files" && path.length === 3) return { keys: UPLOAD_KEYS, message, isOpen: true };
  if ((whole !== "request.body" && whole !== "request.query") || !isOwnHandler(read)) return undefined;
  // A client may send fields that have no rules.
  const keys = context.routesOf(read)?.flatMap(({ validation }) => {
    const rules = knownRules(validation, part ?? "");
    const fields = rules && isJsonSchema(rules) ? rules.get("properties") : rules;
    const written = fields instanceof Map ? [...(fields.keys() as Iterable<string>)] : [];
    return written.flatMap((key) => [key, key.split(".", 1)[0] ?? key]);
  });
  return keys && { keys, isOpen: true, message: (key) => `The route validates no field \`${key}\` of its ${part}` };
}

function routeParameters(context: ReadContext, read: HandlerRead): ReadableKeys | undefined {
  const routes = context.routesOf(read);
  const [only, other] = routes ?? [];
  if (!routes || !only) return undefined;
  const keys = [...new Set(routes.flatMap(({ route }) => parametersIn(segmentsOf(route))))];
  const message = (key: string): string =>
    other ? `No route that runs this has a parameter \`${key}\`` : `\`${only.route.path}\` has no parameter \`${key}\``;
  return {
    keys,
    message,
    declared: other ? undefined : only.route.site,
    hint: keys.length > 0 ? undefined : "Add it to the path in braces. What follows a `?` is in `@request.query`.",
  };
}

function commandArguments(context: ReadContext, read: HandlerRead): ReadableKeys | undefined {
  const commands = context.commandsOf(read);
  if (!commands?.length) return undefined;
  const keys = new Set(commands.flatMap(({ parameters }) => parameters.flatMap(({ name }) => optionSpellings(name))));
  if (commands.length > 1) keys.add("subcommand");
  return {
    keys: [...keys],
    message: (key) => `The command has no argument \`${key}\``,
    hint: "Declare it in `args`, `options` or `flags`.",
  };
}

function takesNoBody(context: ReadContext, read: HandlerRead): boolean {
  const routes = isOwnHandler(read) ? context.routesOf(read) : undefined;
  return routes?.every(({ route }) => route.methods.every((method) => method === "GET" || method === "HEAD")) === true;
}

/**
 * True if the key differs from a known one in case, separators or one letter. `tag` beside `tags`, or `line2` beside
 * `line1`, counts as another field.
 */
function isMisspelling(key: string, known: readonly string[]): boolean {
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
