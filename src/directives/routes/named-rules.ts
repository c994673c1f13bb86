/** What the names in `validate` stand for, for start-up, OpenAPI and `tusk check` alike. */
import { scopeOfCall } from "../../evaluate/calls/call.js";
import type { Call } from "../../evaluate/host/operator.js";
import { runSync } from "../../evaluate/run/scheduler.js";
import type { TypeAnnotation } from "../../evaluate/types/declared-types.js";
import { fromPlain } from "../../evaluate/values/plain.js";
import type { Dict } from "../../evaluate/values/value.js";
import { RULE_NAMES } from "../../operators/validate/fields.js";
import { parseRuleString } from "../../operators/validate/rule-string.js";
import { isPath, pathSubject } from "../../operators/validate/subject.js";
import { Block } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { findName, keysOf, NO_WAITING } from "../../resolve/names.js";
import { isTypeDefinition, resolveType, type Type, typeNamesAt } from "../../resolve/types.js";
import { didYouMean } from "../../source/suggest.js";
import type { DeclaredType } from "../../syntax/ast.js";
import { isSettings, settingsData, UNEVALUATED } from "../settings.js";
import { type Validation, validationSettings } from "./validation-schema.js";

export const PARTS = ["params", "query", "body", "files"] as const;

export interface SchemaLookup {
  /** A call that is located where the name is written, for errors and for its scope. */
  readonly call: Call;
  /** The plain data of an entry, or undefined if there is none. In a check it may be or hold `UNEVALUATED`. */
  entry(path: string): unknown;
}

export type InputRules =
  | { readonly kind: "written"; readonly rules: Dict; readonly name?: string }
  | { readonly kind: "type"; readonly type: Type; readonly declaration: TypeAnnotation };

/** The names of a document that is loaded. */
export function loadedNames(call: Call): SchemaLookup {
  return {
    call,
    entry(path) {
      const { value } = runSync(pathSubject(path, call, false));
      return value === undefined ? undefined : settingsData(value);
    },
  };
}

export function isKnown(data: unknown): boolean {
  return isSettings(data) ? Object.values(data).every(isKnown) : data !== UNEVALUATED;
}

/** `Order`, or `Order[]` for a list of them. */
function typeNamed(name: string, call: Call): InputRules | undefined {
  const [, reference = "", lists = ""] = /^(.*?)((?:\[\])*)$/s.exec(name) ?? [];
  const { block, unit } = scopeOfCall(call);
  if (!isTypeDefinition(findName(block, { name: reference, sigil: "$" }, { ...NO_WAITING, unit }))) return undefined;
  const suffixes = Array.from({ length: lists.length / 2 }, () => "[]" as const);
  const node: DeclaredType = { start: call.span.start, end: call.span.end, name: "named", reference, suffixes };
  const type = resolveType(node, { block, unit }, NO_WAITING);
  return type instanceof Block
    ? undefined
    : { kind: "type", type, declaration: { type: node, block, unit, resolved: type } };
}

function entryNamed(name: string, names: SchemaLookup): Record<string, unknown> | typeof UNEVALUATED {
  const { call } = names;
  const data = isPath(name) ? (names.entry(`schemas.${name}`) ?? names.entry(name)) : undefined;
  if (data === UNEVALUATED || isSettings(data)) return data;
  if (data !== undefined)
    throw call.fail("directive", `\`${name}\` is no schema, since it is not an object`, {
      hint: "Give it rules by field.",
    });
  const { block, unit } = scopeOfCall(call);
  const schemas = block.keys.get("schemas")?.last;
  const known = [...typeNamesAt(block, unit), ...(schemas?.isBlock ? keysOf(bodyOf(schemas)) : []), ...keysOf(block)];
  throw call.fail("directive", `There is no schema or type ${call.show(name)}`, {
    hint: didYouMean(name, known) ?? 'Define it as a type, or as in `schemas { order { sku: "required|string" } }`.',
  });
}

/** `{ body: "required|string" }` has the rules of a field that is called `body`, and so has no parts. */
function hasParts(data: Record<string, unknown>): boolean {
  const isRules = (own: unknown): boolean =>
    typeof own === "string" && parseRuleString(own).some(({ name }) => RULE_NAMES.includes(name));
  const entries = Object.entries(data);
  return entries.length > 0 && entries.every(([key, own]) => PARTS.some((part) => part === key) && !isRules(own));
}

/** The rules of one part. Undefined if a check cannot know them. Throws for an unknown name. */
export function rulesFor(written: unknown, names: SchemaLookup): InputRules | undefined {
  if (typeof written !== "string")
    return isKnown(written) ? { kind: "written", rules: fromPlain(written) as Dict } : undefined;
  const type = typeNamed(written, names.call);
  if (type) return type;
  const data = entryNamed(written, names);
  if (data === UNEVALUATED || !isKnown(data)) return undefined;
  if (!hasParts(data)) return { kind: "written", rules: fromPlain(data) as Dict, name: written };
  throw names.call.fail("directive", `\`${written}\` has rules for a whole request, and not for one part of it`, {
    hint: `Write \`schema: "${written}"\`.`,
  });
}

/**
 * Replaces `schema` in the settings with the rules that it has for each part of the request. A schema that names no
 * parts applies to the body, or to the query if the route takes only GET and HEAD.
 */
export function rulesByPart(
  { schema, ...own }: Validation,
  names: SchemaLookup,
  methods?: readonly string[],
): Omit<Validation, "schema"> {
  if (schema === undefined) return own;
  const { call } = names;
  const data = typeNamed(schema, call) ? {} : entryNamed(schema, names);
  if (data === UNEVALUATED || !isKnown(data)) return own;
  const isRead = methods?.every((method) => method === "GET" || method === "HEAD");
  const { data: parts, error } = validationSettings.safeParse(
    hasParts(data) ? data : { [isRead ? "query" : "body"]: schema },
  );
  if (!parts) {
    throw call.fail("directive", `\`${schema}.${String(error.issues[0]?.path[0])}\` holds no rules`, {
      hint: 'Write rules by field, as in `{ name: "required|string" }`.',
    });
  }
  const twice = PARTS.find((part) => parts[part] !== undefined && own[part] !== undefined);
  if (!twice) return { ...own, ...parts };
  throw call.fail("directive", `\`${twice}\` has rules both here and in the schema \`${schema}\``, {
    hint: "Keep them in one place.",
  });
}
