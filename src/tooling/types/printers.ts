import type { Bounds } from "../analysis/index.js";
import type { Model, ModelField, ModelType, ObjectType, SimpleKind } from "./model.js";

const TYPESCRIPT: Partial<Record<SimpleKind, string>> = {
  integer: "number",
  function: "((...args: unknown[]) => Promise<unknown>)",
};
const ZOD: Partial<Record<SimpleKind, string>> = {
  integer: "z.number().int()",
  function: 'z.custom((value) => typeof value === "function")',
};

export const PRINTERS = {
  ts({ root, records }: Model): string {
    const declare = ([name, type]: readonly [string, ModelType]): string => {
      const body = typescript(type, "");
      return type.kind === "object" ? `export interface ${name} ${body}\n` : `export type ${name} = ${body};\n`;
    };
    return [...records, ["Config", root] as const].map(declare).join("\n");
  },
  zod({ root, records }: Model): string {
    const declared = new Set<string>();
    // A record is listed before those that it holds. Declaring them in reverse order avoids most forward references.
    const declarations = [...records].reverse().map(([name, type]) => {
      const text = `export const ${name} = ${zod(type, "", declared)};\n`;
      declared.add(name);
      return text;
    });
    return ['import { z } from "zod";\n', ...declarations, `export const schema = ${zod(root, "", declared)};\n`].join(
      "\n",
    );
  },
  "json-schema"({ root, records }: Model): string {
    const definitions = [...records].map(([name, type]) => [name, jsonSchema(type)] as const);
    const $defs = definitions.length > 0 ? Object.fromEntries(definitions) : undefined;
    const $schema = "https://json-schema.org/draft/2020-12/schema";
    return `${JSON.stringify({ $schema, ...jsonSchema(root), $defs }, null, 2)}\n`;
  },
};

function typescript(type: ModelType, indent: string): string {
  switch (type.kind) {
    case "literal":
      return JSON.stringify(type.value);
    case "named":
      return type.name;
    case "array": {
      const items = typescript(type.items, indent);
      return type.items.kind === "union" ? `(${items})[]` : `${items}[]`;
    }
    case "union":
      return [...new Set(type.options.map((option) => typescript(option, indent)))].join(" | ");
    case "object": {
      const inner = `${indent}  `;
      const lines = type.fields.flatMap(({ name, type: held, optional, fallback }) => [
        ...docComment(held, fallback),
        `${property(name)}${optional ? "?" : ""}: ${typescript(held, inner)};`,
      ]);
      if (type.rest || lines.length === 0) lines.push(`[key: string]: ${indexType(type, inner)};`);
      return braces(lines, indent);
    }
    default:
      return TYPESCRIPT[type.kind] ?? type.kind;
  }
}

/** TypeScript has no type for a range, so bounds are tags, with the names that JSON Schema gives them. */
function docComment(type: ModelType, fallback: unknown): string[] {
  const options = type.kind === "union" ? type.options.filter(({ kind }) => kind !== "null") : [type];
  const bounds = options.length === 1 ? options.flatMap((option) => Object.entries(boundsOf(option))) : [];
  const tags = [...bounds, ["default", fallback] as const].flatMap(([name, value]) =>
    value === undefined ? [] : `@${name} ${JSON.stringify(value).replaceAll("*/", "*\\/")}`,
  );
  return tags.length > 0 ? [`/** ${tags.join(" ")} */`] : [];
}

function boundsOf(type: ModelType): Record<string, number | undefined> {
  if (!("bounds" in type) || !type.bounds) return {};
  const measure = type.kind === "string" ? "Length" : type.kind === "array" ? "Items" : "imum";
  return { [`min${measure}`]: type.bounds.min, [`max${measure}`]: type.bounds.max };
}

/** TypeScript wants the type of an index to cover the named fields too. */
function indexType({ fields, rest }: ObjectType, indent: string): string {
  if (!rest) return "never";
  const options = [rest, ...fields.map(({ type }) => type)].flatMap((type) =>
    type.kind === "union" ? type.options : type,
  );
  if (options.some(({ kind }) => kind === "unknown")) return "unknown";
  return (
    typescript({ kind: "union", options }, indent) + (fields.some(({ optional }) => optional) ? " | undefined" : "")
  );
}

/** @param declared the records whose constants exist by now */
function zod(type: ModelType, indent: string, declared: ReadonlySet<string>): string {
  switch (type.kind) {
    case "literal":
      return `z.literal(${JSON.stringify(type.value)})`;
    case "named":
      return type.name;
    case "array":
      return `z.array(${zod(type.items, indent, declared)})${zodBounds(type.bounds)}`;
    case "union":
      return `z.union([${[...new Set(type.options.map((option) => zod(option, indent, declared)))].join(", ")}])`;
    case "object": {
      const { fields, rest } = type;
      const body = braces(
        fields.map((field) => zodField(field, `${indent}  `, declared)),
        indent,
      );
      // A plain `z.object` would drop a key in silence.
      if (!rest || rest.kind === "unknown") return `z.${rest ? "looseObject" : "strictObject"}(${body})`;
      const further = zod(rest, indent, declared);
      return `z.object(${body}).catchall(${isAhead(rest, declared) ? `z.lazy((): z.ZodType => ${further})` : further})`;
    }
    default:
      return (ZOD[type.kind] ?? `z.${type.kind}()`) + zodBounds(type.bounds);
  }
}

function zodBounds({ min, max }: Bounds = {}): string {
  return (min === undefined ? "" : `.min(${min})`) + (max === undefined ? "" : `.max(${max})`);
}

function zodField(
  { name, type, optional, fallback }: ModelField,
  indent: string,
  declared: ReadonlySet<string>,
): string {
  // In an object literal, a plain `__proto__` sets the prototype.
  const key = name === "__proto__" ? '["__proto__"]' : property(name);
  // `prefault` sends an object through the schema, which adds its own defaults.
  const method = typeof fallback === "object" && fallback !== null ? "prefault" : "default";
  const given = fallback === undefined ? "" : `.${method}(${JSON.stringify(fallback)})`;
  const schema = `${zod(type, indent, declared)}${given || (optional ? ".optional()" : "")}`;
  // A getter is how zod takes a type that holds itself.
  return isAhead(type, declared) ? `get ${key}() { return ${schema}; },` : `${key}: ${schema},`;
}

function isAhead(type: ModelType, declared: ReadonlySet<string>): boolean {
  if (type.kind === "union") return type.options.some((option) => isAhead(option, declared));
  return type.kind === "array" ? isAhead(type.items, declared) : type.kind === "named" && !declared.has(type.name);
}

function jsonSchema(type: ModelType): object {
  switch (type.kind) {
    case "literal":
      return { const: type.value };
    case "named":
      return { $ref: `#/$defs/${encodeURIComponent(type.name)}` };
    case "array":
      return { type: "array", items: jsonSchema(type.items), ...boundsOf(type) };
    case "union": {
      const values = type.options.flatMap((option) => (option.kind === "literal" ? option.value : []));
      return values.length === type.options.length ? { enum: values } : { anyOf: type.options.map(jsonSchema) };
    }
    case "object": {
      const { fields, rest } = type;
      // Printed output has no functions.
      const required = fields.filter((field) => !field.optional && !mayBeFunction(field.type));
      return {
        type: "object",
        properties: Object.fromEntries(
          fields.map((field) => [field.name, { ...jsonSchema(field.type), default: field.fallback }]),
        ),
        // Ajv passes over a property of this name.
        patternProperties: fields.some(({ name }) => name === "__proto__") ? { "^__proto__$": {} } : undefined,
        required: required.map(({ name }) => name),
        additionalProperties: rest && rest.kind !== "unknown" ? jsonSchema(rest) : rest !== undefined,
      };
    }
    case "unknown":
    case "function":
      return {};
    default:
      return { type: type.kind === "bigint" ? "integer" : type.kind, ...boundsOf(type) };
  }
}

function mayBeFunction(type: ModelType): boolean {
  return type.kind === "function" || (type.kind === "union" && type.options.some(mayBeFunction));
}

function property(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);
}

function braces(lines: readonly string[], indent: string): string {
  return lines.length === 0 ? "{}" : `{\n${lines.map((line) => `${indent}  ${line}\n`).join("")}${indent}}`;
}
