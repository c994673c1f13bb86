/** A type of the file as a JSON Schema. The server checks requests against the same schema that it publishes. */
import type { Schema } from "../../operators/validate/field-schema.js";
import { Block } from "../../resolve/block.js";
import { findName, NO_WAITING } from "../../resolve/names.js";
import {
  allowsNull,
  isTypeDefinition,
  optionsOf,
  type RecordType,
  resolveType,
  type Type,
  typeDefinedBy,
} from "../../resolve/types.js";
import { Fault } from "../../source/fault.js";
import { namesSecret } from "../../source/secret-names.js";
import type { DeclaredType, Entry, Member, Scalar } from "../../syntax/ast.js";
import { extendedBy } from "../../syntax/calls.js";
import { ANY_KEY, isBareField } from "../../syntax/types.js";

interface TypeSchema {
  readonly schema: Schema;
  readonly hasDefaults: boolean;
  /** It has rules, secrets or defaults that only the evaluator can apply. */
  readonly needsEvaluating: boolean;
  /** False if it has fields that only the evaluator knows, so that the schema admits more than the type. */
  readonly isExact: boolean;
}

interface RecordFields {
  readonly properties: Map<string, Schema>;
  readonly required: Set<string>;
  /** What other keys may hold. */
  rest: Schema | boolean;
}

/** @param forErrors `T?` is spelt as a condition, since Ajv does not say why an alternative of `anyOf` failed */
export function typeSchema(whole: Type, forErrors: boolean): TypeSchema {
  const names = new Map<DeclaredType, string>();
  const $defs: Record<string, Schema> = {};
  let needsEvaluating = false;
  let isExact = true;
  let hasDefaults = false;
  let hasAlternatives = false;

  function schemaOf(type: Type): Schema {
    switch (type.kind) {
      case "any":
        return {};
      case "secret":
        needsEvaluating = true;
        return { type: "string", ...(!forErrors && { format: "password" }) };
      case "literal":
        return choiceOf([type.value]);
      case "list":
        return { type: "array", items: schemaOf(type.items) };
      case "union":
        return unionOf(type.options);
      case "record":
        return type.name ? referenceTo(type) : recordOf(type);
      default:
        return { type: type.kind };
    }
  }

  function unionOf(options: readonly Type[]): Schema {
    const literals = options.flatMap((option) => (option.kind === "literal" ? [option.value] : []));
    const others = options.filter(({ kind }) => kind !== "literal").map(schemaOf);
    const [only, second] = others;
    if (!only) return choiceOf(literals);
    if (!second && literals.every((value) => value === null)) {
      if (typeof only.type === "string") return { ...only, type: [only.type, "null"] };
      if (forErrors) return { if: { type: "null" }, else: only };
    }
    hasAlternatives = true;
    return { anyOf: literals.length > 0 ? [...others, choiceOf(literals)] : others };
  }

  function referenceTo(type: RecordType): Schema {
    let name = names.get(type.node);
    if (name === undefined) {
      for (name = type.name; Object.hasOwn($defs, name);) name += "_";
      names.set(type.node, name);
      $defs[name] = {};
      $defs[name] = recordOf(type);
    }
    return { $ref: `#/$defs/${encodeURIComponent(name)}` };
  }

  function recordOf(type: RecordType): Schema {
    const fields: RecordFields = { properties: new Map(), required: new Set(), rest: false };
    addFields(type, fields, []);
    return {
      type: "object",
      properties: Object.fromEntries(fields.properties),
      ...(fields.required.size > 0 && { required: [...fields.required] }),
      additionalProperties: fields.rest,
    };
  }

  function addFields(type: RecordType, fields: RecordFields, chain: readonly DeclaredType[]): void {
    const { members } = type.node;
    const bases = members.map((member) => baseOf(member, type));
    for (const base of bases) if (base && !chain.includes(base.node)) addFields(base, fields, [...chain, type.node]);
    for (const member of members.filter((_, at) => !bases[at])) {
      if (member.kind === "Entry" && typeof member.key === "string" && !member.variable && !member.amends) {
        addField(member, member.key, type, fields);
        continue;
      }
      needsEvaluating = true;
      // A branch, a spread or a template may add fields. So the schema admits any key, and the evaluator refuses
      // unknown ones.
      const addsNothing =
        member.kind === "Effect" ? !extendedBy(member.value) : member.kind === "Entry" && member.variable;
      if (addsNothing) continue;
      fields.rest = true;
      isExact = false;
    }
  }

  function addField(entry: Entry, key: string, owner: RecordType, fields: RecordFields): void {
    const { properties, required } = fields;
    const type = entry.type && typeIn(owner, entry.type);
    const isBare = isBareField(entry);
    const literal = type && !isBare ? literalOf(entry, type) : undefined;
    if (!type || (!isBare && literal === undefined) || properties.has(key)) needsEvaluating = true;
    hasDefaults ||= !isBare;
    if (key === ANY_KEY) {
      if (fields.rest !== true) fields.rest = type ? schemaOf(type) : true;
      return;
    }
    const { value } = entry;
    // `a.b: T` and `a.c: T` are two records that merge.
    const merges = properties.has(key) && type?.kind === "record" && !type.name;
    if (merges || (entry.type && !type)) isExact = false;
    const schema = merges ? { type: "object" } : type ? schemaOf(type) : (properties.get(key) ?? {});
    const isShown = literal !== undefined && (forErrors || !namesSecret(key));
    properties.set(key, isShown ? { ...schema, default: literal } : schema);
    const isBlock = !isBare && type?.kind === "record" && !type.name && schema.required !== undefined;
    if (type && (isBlock || (isBare && !allowsNull(type)))) required.add(key);
    // An entry with no type may be a rule, which gives no value.
    else if (type || value.kind !== "Path") required.delete(key);
  }

  const schema = schemaOf(whole);
  // Which defaults a value gets depends on the first alternative that it fits.
  needsEvaluating ||= hasDefaults && hasAlternatives;
  return { schema: names.size > 0 ? { ...schema, $defs } : schema, hasDefaults, needsEvaluating, isExact };
}

/** A default that is written as a literal of the field's type. */
function literalOf({ value: node }: Entry, type: Type): Scalar | undefined {
  if (node.kind !== "Literal") return undefined;
  const { value } = node;
  const fits = (option: Type): boolean =>
    option.kind === "literal"
      ? option.value === value
      : option.kind === typeof value || (option.kind === "integer" && Number.isInteger(value));
  return typeof value !== "bigint" && optionsOf(type).some(fits) ? value : undefined;
}

function choiceOf(literals: readonly unknown[]): Schema {
  const values = literals.map((value) => (typeof value === "bigint" ? Number(value) : value));
  const types = [...new Set(values.map((value) => (value === null ? "null" : typeof value)))];
  return { type: types.length === 1 ? types[0] : types, ...(types.join() !== "null" && { enum: values }) };
}

/** Undefined for a name that only a value of the record can find, such as a type that is defined inside it. */
function typeIn({ home, unit, node: { members } }: RecordType, node: DeclaredType): Type | undefined {
  try {
    const type = resolveType(node, { block: home, unit }, NO_WAITING);
    return type instanceof Block ? undefined : type;
  } catch (thrown) {
    if (thrown instanceof Fault && members.some((each) => each.kind === "Entry" && each.variable)) return undefined;
    throw thrown;
  }
}

/** The record type that `@extend(Base)` names. */
function baseOf(member: Member, { home, unit }: RecordType): RecordType | undefined {
  const target = member.kind === "Effect" ? extendedBy(member.value) : undefined;
  const found = target?.kind === "Name" ? findName(home, target, { ...NO_WAITING, unit }) : undefined;
  const type = isTypeDefinition(found) ? typeDefinedBy(found, NO_WAITING) : undefined;
  return type && !(type instanceof Block) && type.kind === "record" ? type : undefined;
}
