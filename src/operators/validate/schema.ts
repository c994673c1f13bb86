import type { Call } from "../../evaluate/host/operator.js";
import { type Dict, isDict } from "../../evaluate/values/value.js";
import { fieldsCheck } from "./fields.js";
import { jsonSchemaCheck } from "./json-schema.js";
import { rule } from "./rule.js";

const JSON_TYPE = /^(object|array|string|number|integer|boolean|null)$/;
const KEYWORD_WITH_TEXT = /^(type|title|description|format|pattern|const|default|id|content[A-Z]\w+|x-.*)$/;
const KEYWORD_WITH_OBJECT = /^(properties|items|not|if|contains|definitions|propertyNames|\w+Properties|dependent\w+)$/;

/** A field may be called `type` or `items`, so text under a key that is no keyword decides first. */
export function isJsonSchema(schema: Dict): boolean {
  const entries = [...schema];
  if (entries.some(([key]) => key.startsWith("$"))) return true;
  if (entries.some(([key, value]) => typeof value === "string" && !KEYWORD_WITH_TEXT.test(key))) return false;
  const items = schema.get("items");
  if (isDict(items) && [...items.keys()].some((key) => key.split(".").includes("*"))) return false;
  return entries.some(([key, value]) => {
    if (typeof value === "string") return key === "type" && JSON_TYPE.test(value);
    return !isDict(value) || KEYWORD_WITH_OBJECT.test(key);
  });
}

/** An unquoted `$ref:` is a variable, so the schema that arrives here would lack it, and pass anything. */
export function warnOfVariables(call: Call): void {
  const [, keyword] = /[{,\s](\$(?:ref|defs|schema))\s*:/.exec(call.source.slice(call.span)) ?? [];
  if (keyword === undefined) return;
  call.warn("ambiguous-word", `\`${keyword}\` is a variable here, and no part of the schema`, {
    hint: `Write \`'${keyword}':\`.`,
  });
}

export const schema = rule({
  name: "schema",
  help: "Checks a value against a JSON Schema, or an object against a rule string for each field.",
  example:
    'pool: { name: "main", size: 5 }\n@validate.schema("pool", { name: "required|string", size: "integer|min:1" })',
  params: { schema: "object" },
  prepare({ schema }, call) {
    warnOfVariables(call);
    return isJsonSchema(schema) ? jsonSchemaCheck(schema, call) : fieldsCheck(schema, call);
  },
});
