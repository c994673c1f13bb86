/** Rule strings by field, with their dotted keys and stars taken apart. Checks, conversions and JSON Schemas all read this. */
import type { Call } from "../../evaluate/host/operator.js";
import { type Dict, isDict } from "../../evaluate/values/value.js";
import { parseRuleString, type RuleTerm } from "./rule-string.js";

export class FieldRules {
  readonly terms: RuleTerm[] = [];
  readonly fields = new Map<string, FieldRules>();
  /** The rules under `*`, for each item of a list or value of an object. */
  each: FieldRules | undefined;
  /** The fields below by their dotted keys, since data may have a key with a dot in it, such as `hub.mode`. */
  readonly dotted = new Map<string, FieldRules>();
  /** It is written as an object of further fields, even if of none. */
  isBlock = false;

  constructor(
    readonly path: string,
    readonly isItem = false,
  ) {}

  has(rule: string): boolean {
    return this.terms.some(({ name }) => name === rule);
  }

  /** Undefined if nothing is said of its parts. */
  get holder(): "object" | "list or object" | undefined {
    if ([...this.fields.keys()].some((key) => !isIndex(key))) return "object";
    return this.each || this.fields.size > 0 ? "list or object" : this.isBlock ? "object" : undefined;
  }

  /** Null stands for a field that is left out. An item is never left out, so it has to ask for null. */
  get skipsNull(): boolean {
    return !this.isItem || this.has("nullable") || this.has("optional");
  }

  below(key: string, isStar: boolean): FieldRules {
    const path = this.path ? `${this.path}.${key}` : key;
    if (isStar) return (this.each ??= new FieldRules(path, true));
    const field = this.fields.get(key) ?? new FieldRules(path);
    this.fields.set(key, field);
    return field;
  }
}

export function isIndex(key: string): boolean {
  return /^(0|[1-9]\d{0,3})$/.test(key);
}

/** @param isFlat keys are taken as they are, as those of a path's parameters are, where `*` is a name */
export function fieldTree(rules: Dict, call: Call, isFlat = false): FieldRules {
  function add(outer: FieldRules, fields: Dict): FieldRules {
    call.charge(fields.size);
    outer.isBlock = true;
    for (const [key, own] of fields) {
      const parts = key.split(".");
      const steps = isFlat || parts.includes("") ? [key] : parts;
      const field = steps.reduce((above, step) => above.below(step, step === "*" && !isFlat), outer);
      if (steps.length > 1 && !steps.includes("*")) outer.dotted.set(key, field);
      if (typeof own === "string") field.terms.push(...parseRuleString(own));
      else if (isDict(own)) add(field, own);
      else {
        throw call.fail("argument", `The rules for \`${field.path}\` must be a string, not ${call.show(own)}`, {
          hint: 'Write them as in "required|string|min:3". They cannot be mixed with JSON Schema.',
        });
      }
    }
    return outer;
  }
  return add(new FieldRules(""), rules);
}
