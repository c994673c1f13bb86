/** Checks the rules in a route's `validate` setting. */
import type { Declared } from "../../../directives/directive.js";
import { isKnown, PARTS, rulesByPart, rulesFor, type SchemaLookup } from "../../../directives/routes/named-rules.js";
import { inputValidator } from "../../../directives/routes/prepared-rules.js";
import { uploadRules } from "../../../directives/routes/uploads.js";
import { isSettings, UNEVALUATED } from "../../../directives/settings.js";
import { fromPlain } from "../../../evaluate/values/plain.js";
import type { Dict } from "../../../evaluate/values/value.js";
import { fieldTree } from "../../../operators/validate/field-tree.js";
import { treeCheck } from "../../../operators/validate/fields.js";
import { isJsonSchema } from "../../../operators/validate/schema.js";
import { bodyOf } from "../../../resolve/gather.js";
import { findEntryAt } from "../../../resolve/sites.js";
import type { Site } from "../../../source/source.js";
import { settingAt, sureData } from "./partial-settings.js";
import type { StaticService } from "./service.js";

/** The entries of the document, as far as they are known without a load. */
export function knownNames(service: StaticService, site: Site): SchemaLookup | undefined {
  const call = service.callAt(site);
  const entry = (path: string): unknown => {
    const found = findEntryAt(service.tree.root, path.split("."));
    if (!service.isWhole) return UNEVALUATED;
    if (!found) return undefined;
    const { entry: definition, rest } = found;
    const { value } = definition.node;
    if (value.kind === "Literal") return rest.length > 0 ? undefined : value.value;
    const known = definition.isBlock ? service.directives[0]?.known(bodyOf(definition)) : undefined;
    if (!known || known.open) return UNEVALUATED;
    return rest.length > 0 ? (known.keys?.has(rest[0] ?? "") ? UNEVALUATED : undefined) : sureData(known);
  };
  return call && { call, entry };
}

/** Checks the rules of each field separately, so that an error points at that field. */
export function judgeRules(service: StaticService, validation: unknown, siteOf: Declared["siteOf"]): void {
  const attempt = <T>(keys: readonly string[], work: (names: SchemaLookup) => T): T | undefined => {
    const names = knownNames(service, siteOf(...keys));
    return names && service.attempt(() => work(names));
  };
  const own = typeof validation === "string" ? { schema: validation } : validation;
  if (!isSettings(own)) return;
  const parts = typeof own.schema === "string" ? attempt(["schema"], (names) => rulesByPart(own, names)) : own;
  for (const part of PARTS) {
    const written = parts?.[part];
    const key = own[part] === undefined ? "schema" : part;
    const rules = knownRules(parts, part);
    if (part === "files") {
      for (const field of rules ?? []) attempt([key, field[0]], ({ call }) => uploadRules(new Map([field]), call));
    } else if (rules && !isJsonSchema(rules)) {
      for (const field of rules)
        attempt([key, field[0]], ({ call }) => treeCheck(fieldTree(new Map([field]), call), call));
    } else if (rules || typeof written === "string") {
      attempt([key], (names) => {
        const found = rulesFor(written, names);
        return found && inputValidator(found, part, names.call);
      });
    }
  }
}

/** The rules for one part of a request. Undefined unless they are written in place, and all known. */
export function knownRules(validation: unknown, part: string): Dict | undefined {
  const rules = settingAt(validation, part);
  return isSettings(rules) && isKnown(rules) ? (fromPlain(rules) as Dict) : undefined;
}
