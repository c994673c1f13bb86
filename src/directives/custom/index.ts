/** The wrappers that a host passes as an option, and those that the file defines with `#custom_directive`. */
import type { ZodType } from "zod";
import { definitionsOf } from "../../load/define-directive.js";
import type { Options } from "../../load/options.js";
import type { EvaluatedDirective } from "../../load/evaluated-directives.js";
import type { AppContext, Wrapper } from "../directive.js";
import { fileDirective } from "./file.js";
import { hostWrapper, requestFunction } from "./host.js";
import { alreadyDefined, definedName } from "./checks.js";
import { hostSchema } from "./schemas.js";

export { definedName };

interface Custom {
  readonly settings: ZodType;
  readonly wrapper: Wrapper;
}

export function customDirectives(
  app: AppContext,
  hostDirectives: Options["directives"],
  definitions: readonly EvaluatedDirective[],
): Map<string, Custom> {
  const all = new Map<string, Custom>();
  for (const [name, definition] of definitionsOf(hostDirectives)) {
    all.set(name, { settings: hostSchema(definition, requestFunction), wrapper: hostWrapper(definition) });
  }
  for (const definition of definitions) {
    const name = definedName(definition);
    if (all.has(name)) throw alreadyDefined(name, definition.siteOf("name"));
    all.set(name, fileDirective(app, definition));
  }
  return all;
}
