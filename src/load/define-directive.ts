/** A host's own directives. Only the server runs them; a load and a check need their names. */
import { BUILT_IN_DIRECTIVES, DIRECTIVE_NAME, directiveName } from "../syntax/directive-names.js";
import type { CustomDirective, DirectiveDefinition } from "./directive-definition.js";

const definitions = new WeakMap<CustomDirective, DirectiveDefinition<unknown>>();

/** Declares a wrapper for the `directives` option. Throws a `TypeError` if the definition is wrong. */
export function defineDirective<Settings = Record<string, never>>(
  definition: DirectiveDefinition<Settings>,
): CustomDirective {
  const { name, settings } = definition;
  if (typeof name !== "string" || !DIRECTIVE_NAME.test(name)) {
    throw new TypeError('A directive needs a name such as "feature_flag", without the `#`.');
  }
  if (BUILT_IN_DIRECTIVES.has(directiveName(name))) throw new TypeError(`The directive #${name} is built in.`);
  if (typeof definition.wrap !== "function") throw new TypeError(`The directive #${name} needs a \`wrap\` function.`);
  if (settings !== undefined && typeof settings?.["~standard"]?.validate !== "function") {
    throw new TypeError(`The \`settings\` of #${name} must be a zod schema, or another Standard Schema.`);
  }
  const handle = Object.freeze({ name: directiveName(name) }) as CustomDirective;
  definitions.set(handle, definition);
  return handle;
}

export function isDefinedDirective(value: unknown): boolean {
  return definitions.has(value as CustomDirective);
}

/** By name. Of two with one name, the later wins. */
export function definitionsOf(directives: readonly CustomDirective[] = []): Map<string, DirectiveDefinition<unknown>> {
  return new Map(directives.map((handle) => [handle.name, definitions.get(handle) as DirectiveDefinition<unknown>]));
}
