/**
 * Tells which directives are only configuration and which settings belong to a request, and checks directives for a
 * load.
 */
import { type Diagnostic, error, warning } from "../source/diagnostic.js";
import { didYouMean } from "../source/suggest.js";
import type { Directive, Entry, Expression, Member } from "../syntax/ast.js";
import { BUILT_IN_DIRECTIVES, directiveName, isRoute } from "../syntax/directive-names.js";
import type { Tree } from "./block.js";
import { misplacedSettings } from "./misplaced-settings.js";
import { ignoredStatements } from "./startup-roles.js";
import type { Unit } from "./unit.js";

export const PER_REQUEST: ReadonlySet<string> = new Set(
  "if condition check before after error key tenant resource claims".split(" "),
);

export function isConfiguration({ name, args, settings, handler, nested }: Directive): boolean {
  if (args.length > 0 || handler || nested.length > 0) return false;
  return !isRoute(name) || !settings.members.some(declaresRoute);
}

function declaresRoute(member: Member): boolean {
  return member.kind === "Entry" && (member.key === "route" || member.key === "handler");
}

/** The `main` of `#database main { … }`. */
export function settingsName({ args, handler, nested }: Directive): string | undefined {
  const [only] = args;
  return args.length === 1 && only?.name === undefined && !handler && nested.length === 0
    ? wordOf(only?.value)
    : undefined;
}

/**
 * True for a setting that is evaluated for each request. In a nested block, a literal under such a name is plain data,
 * like the `key` file of a certificate.
 * @param depth 1 directly in the directive's settings
 */
export function isPerRequest(key: string, value: Expression, depth: number): boolean {
  if (key === "conditions") return value.kind !== "Object" && !isPlain(value);
  return value.kind === "Function" || (PER_REQUEST.has(key) && (depth === 1 || !isPlain(value)));
}

function isPlain(node: Expression | Member): boolean {
  if (node.kind === "List") return node.items.every(isPlain);
  if (node.kind === "Object") return node.members.every(isPlain);
  return node.kind === "Entry" ? isPlain(node.value) : node.kind === "Literal" || node.kind === "Text";
}

function wordOf(node: Expression | undefined): string | undefined {
  return (node?.kind === "Text" || node?.kind === "Literal") && typeof node.value === "string" ? node.value : undefined;
}

export function checkDirectives({ directives }: Tree, ofHost: readonly { name: string }[] = []): Diagnostic[] {
  const known = new Set([
    ...BUILT_IN_DIRECTIVES,
    ...ofHost.map(({ name }) => name),
    ...directives.flatMap(({ node }) => definedNames(node)),
  ]);
  const check = (node: Directive, unit: Unit): Diagnostic[] => [
    ...(known.has(node.name) ? misplacedSettings(node, unit) : checkUnknown(node, unit, known)),
    ...ignoredStatements(node, isConfiguration(node), unit),
    ...node.nested.flatMap((inner) => check(inner, unit)),
  ];
  return directives.flatMap(({ node, origin }) => check(node, origin.unit));
}

function definedNames(node: Directive): string[] {
  const inner = node.nested.flatMap(definedNames);
  if (node.name !== "custom_directive") return inner;
  const setting = node.settings.members.find(
    (member): member is Entry => member.kind === "Entry" && member.key === "name",
  );
  const name = wordOf(setting?.value ?? node.args[0]?.value);
  return name === undefined ? inner : [directiveName(name), ...inner];
}

function checkUnknown(node: Directive, unit: Unit, known: ReadonlySet<string>): Diagnostic[] {
  const site = unit.site({ start: node.start, end: node.nameEnd });
  const hint = didYouMean(node.name, known, "#");
  const unknown = `There is no directive \`#${node.name}\``;
  if (node.nested.length > 0) {
    const advice = hint ?? "Define it with `#custom_directive`, or remove it.";
    return [error("directive", `${unknown}, so it cannot wrap others`, site, { hint: advice })];
  }
  if (!isConfiguration(node)) return [warning("unknown-directive", `${unknown}, so this does nothing`, site, { hint })];
  return hint ? [warning("unknown-directive", `${unknown}, so this is only data`, site, { hint })] : [];
}
