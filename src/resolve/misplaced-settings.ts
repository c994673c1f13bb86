/** Reports what looks like a directive's setting, but would silently be read as something else. */
import { type Diagnostic, error, warning } from "../source/diagnostic.js";
import { nearest } from "../source/suggest.js";
import type { Directive, Entry, Expression, Member, Name, Node } from "../syntax/ast.js";
import { isRoute, leadingSettings, ROUTE_SETTINGS, UNIMPLEMENTED_SETTINGS } from "../syntax/directive-names.js";
import { nodesIn } from "../syntax/walk.js";
import type { Unit } from "./unit.js";

type Local = Entry & { readonly key: string };

const GUARDS = new Set(["auth", "rate_limit", "middleware", "condition"]);
const LIKE_GUARDS = new Set([...GUARDS, "auth_required", "roles", "permissions", "validate", "method", "methods"]);

export function misplacedSettings(node: Directive, unit: Unit): Diagnostic[] {
  return [...takenForLocals(node, unit), ...quotedConditions(node, unit), ...earlyArguments(node, unit)];
}

function isLocal(member: Member): member is Local {
  return member.kind === "Entry" && typeof member.key === "string" && !member.variable;
}

/** In a route's only block, `auth: true` binds a local. The route would look protected, and be open. */
function takenForLocals({ name, settings, handler }: Directive, unit: Unit): Diagnostic[] {
  const known = isRoute(name) ? ROUTE_SETTINGS : leadingSettings(name);
  if (!known || handler?.start !== settings.start) return [];
  const { members } = handler;
  const locals = members.filter(isLocal);
  if (locals.length === 0) return [];
  const firstStatement = members.find(({ kind }) => kind !== "Entry")?.start ?? Infinity;
  // A handler that only defines keys gives them as its result.
  const isData = name !== "cron" && !members.some(isCode) && !locals.every(({ key }) => known.has(key));
  const read = namesReadIn(handler);
  return locals.flatMap(({ key, value, start, keyEnd }) => {
    const opensAsGuard =
      isRoute(name) && start < firstStatement && (GUARDS.has(key) || (key === "method" && isMethod(value)));
    if (!opensAsGuard && (isData || read.has(key))) return [];
    const site = unit.site({ start, end: keyEnd });
    const meant = known.has(key) || (isRoute(name) && LIKE_GUARDS.has(key)) ? key : nearest(key, known);
    if (UNIMPLEMENTED_SETTINGS.get(name)?.includes(key)) {
      const hint = `Remove it. If it is a local, call it \`$${key}\`.`;
      return warning("ignored-setting", `The setting \`${key}\` of \`#${name}\` is not implemented`, site, { hint });
    }
    if (meant === undefined) return [];
    const message = `In a handler, \`${key}\` is a local and not a setting`;
    const advice = isRoute(name)
      ? `Put settings in a block of their own: \`#${name} /path { ${known.has(meant) ? meant : "auth"}: … } { handler }\`.`
      : "Settings come first: the handler starts at the first entry that names none.";
    const hint = meant === key ? advice : `Did you mean \`${meant}\`? ${advice}`;
    const guards = LIKE_GUARDS.has(key) || meant === "auth" || meant === "rate_limit";
    const isGuard = opensAsGuard || (isRoute(name) && guards && members.some(isCode));
    return isGuard ? error("directive", message, site, { hint }) : warning("ignored-setting", message, site, { hint });
  });
}

/** `@cache(…)` and `@validate.port(…)` are operators, and read no local. */
function namesReadIn(handler: Node): Set<string> {
  const nodes = nodesIn(handler);
  const called = new Set<Node>(
    nodes.flatMap((node) => (node.kind === "Path" && node.steps.some(({ kind }) => kind === "Call") ? node.head : [])),
  );
  const isOperator = (node: Name): boolean =>
    node.sigil === "@" && called.has(node) && /^(cache|validate)$/.test(node.name);
  return new Set(nodes.flatMap((node) => (node.kind === "Name" && !isOperator(node) ? node.name : [])));
}

function isCode(member: Member): boolean {
  return member.kind === "Entry" ? member.key === "return" : member.kind !== "Spread";
}

function isMethod(value: Expression): boolean {
  if (value.kind === "List") return value.items.every((item) => item.kind !== "Spread" && isMethod(item));
  if (value.kind === "Name") return value.sigil === "" && /^[A-Z]+$/.test(value.name);
  return isText(value);
}

function isText(node: Expression): boolean {
  return (node.kind === "Text" || node.kind === "Literal") && typeof node.value === "string";
}

function quotedConditions({ name, args, settings }: Directive, unit: Unit): Diagnostic[] {
  if (!isRoute(name)) return [];
  const written = [
    ...args.filter((arg) => arg.name === "condition"),
    ...settings.members.filter(isLocal).filter(({ key }) => key === "condition"),
  ];
  return written
    .flatMap(({ value }): readonly Node[] => (value.kind === "List" ? value.items : [value]))
    .filter((node) => node.kind === "Template" || isText(node as Expression))
    .map((node) =>
      error("directive", "This condition is text, which is neither true nor false", unit.site(node), {
        hint: 'Write an expression, with no quotes around it: `condition: @request.ip == "10.0.0.1"`.',
      }),
    );
}

/** Settings are evaluated before the command line is read, when `@args` is the setting that holds the rules. */
function earlyArguments({ name, settings }: Directive, unit: Unit): Diagnostic[] {
  if (name !== "cli") return [];
  const isEarly = (node: Node): boolean => node.kind !== "Function" && !(node.kind === "Entry" && node.key === "key");
  return nodesIn(settings, isEarly)
    .filter((node) => node.kind === "Name" && node.sigil === "@" && node.name === "args")
    .map((node) =>
      error("directive", "The arguments are not known yet when a setting is evaluated", unit.site(node), {
        hint: 'Write the text `"@args.name"`, or `{@args.name}` inside a text. For a local of the handler, choose another name.',
      }),
    );
}
