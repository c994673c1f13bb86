/** A rule's arguments may also come as the entries of an object, which the evaluator has not checked. */
import type { Call, Signature } from "../../evaluate/host/operator.js";
import { describeType, type Dict, isInteger, typeOf, unwrap, type Value } from "../../evaluate/values/value.js";
import { didYouMean } from "../../source/suggest.js";
import { listed } from "./rule.js";

/** The types of parameter that rules use. */
const TYPES: Readonly<Record<string, { name: string; accepts(value: Value): boolean }>> = {
  any: { name: "anything", accepts: () => true },
  string: { name: "a string", accepts: (value) => typeOf(value) === "string" },
  boolean: { name: "a boolean", accepts: (value) => typeOf(value) === "boolean" },
  numeric: { name: "a number", accepts: (value) => typeOf(value) === "number" },
  integer: { name: "an integer", accepts: (value) => typeof value === "number" && isInteger(value) },
  list: { name: "a list", accepts: (value) => typeOf(value) === "array" },
  object: { name: "an object", accepts: (value) => value instanceof Map },
  function: { name: "a function", accepts: (value) => typeOf(value) === "function" },
};

/** The entries that the signature names, less those that are null. Any other gets a warning. */
export function readEntries(entries: Dict, signature: Signature, rule: string, call: Call): Record<string, Value> {
  const args: Record<string, Value> = {};
  const names = Object.keys(signature);
  for (const [name, value] of entries) {
    if (!names.includes(name)) {
      call.warn("ignored-setting", `The option \`${name}\` of the rule \`${rule}\` is not implemented`, {
        hint: didYouMean(name, names) ?? `It has no effect. The options: ${names.join(", ")}.`,
      });
    } else if (value !== null) {
      const types = (signature[name] ?? "").replace("?", "").split("|");
      const wanted = types.flatMap((type) => TYPES[type] ?? []);
      if (!wanted.some((type) => type.accepts(unwrap(value)))) {
        const what = listed(
          wanted.map((type) => type.name),
          "or",
        );
        throw call.fail("argument", `\`${name}\` must be ${what}, not ${describeType(value)}`);
      }
      args[name] = value;
    }
  }
  return args;
}
