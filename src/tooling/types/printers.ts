import type { Simple, Type } from "./model.js";

const TYPESCRIPT: Partial<Record<Simple, string>> = {
  integer: "number",
  function: "((...args: unknown[]) => Promise<unknown>)",
};
const ZOD: Partial<Record<Simple, string>> = {
  integer: "z.number().int()",
  function: 'z.custom((value) => typeof value === "function")',
};

export const PRINTERS = {
  ts(type: Type): string {
    const body = typescript(type, "");
    return type.kind === "object" ? `export interface Config ${body}\n` : `export type Config = ${body};\n`;
  },
  zod: (type: Type): string => `import { z } from "zod";\n\nexport const schema = ${zod(type, "")};\n`,
  "json-schema": (type: Type): string =>
    `${JSON.stringify({ $schema: "https://json-schema.org/draft/2020-12/schema", ...jsonSchema(type) }, null, 2)}\n`,
};

function typescript(type: Type, indent: string): string {
  switch (type.kind) {
    case "array": {
      const items = typescript(type.items, indent);
      return type.items.kind === "union" ? `(${items})[]` : `${items}[]`;
    }
    case "union":
      return [...new Set(type.options.map((option) => typescript(option, indent)))].join(" | ");
    case "object": {
      const lines = type.fields.map(
        (field) => `${property(field.name)}${field.optional ? "?" : ""}: ${typescript(field.type, `${indent}  `)};`,
      );
      if (type.open || lines.length === 0) lines.push("[key: string]: unknown;");
      return braces(lines, indent);
    }
    default:
      return TYPESCRIPT[type.kind] ?? type.kind;
  }
}

function zod(type: Type, indent: string): string {
  switch (type.kind) {
    case "array":
      return `z.array(${zod(type.items, indent)})`;
    case "union":
      return `z.union([${[...new Set(type.options.map((option) => zod(option, indent)))].join(", ")}])`;
    case "object": {
      const lines = type.fields.map(({ name, type: inner, optional }) => {
        // In an object literal, a plain `__proto__` sets the prototype.
        const key = name === "__proto__" ? '["__proto__"]' : property(name);
        return `${key}: ${zod(inner, `${indent}  `)}${optional ? ".optional()" : ""},`;
      });
      // A plain `z.object` would drop a key in silence.
      return `z.${type.open || lines.length === 0 ? "looseObject" : "strictObject"}(${braces(lines, indent)})`;
    }
    default:
      return ZOD[type.kind] ?? `z.${type.kind}()`;
  }
}

function jsonSchema(type: Type): object {
  switch (type.kind) {
    case "array":
      return { type: "array", items: jsonSchema(type.items) };
    case "union":
      return { anyOf: type.options.map(jsonSchema) };
    case "object":
      return {
        type: "object",
        properties: Object.fromEntries(type.fields.map((field) => [field.name, jsonSchema(field.type)])),
        // Ajv passes over a property of this name.
        patternProperties: type.fields.some(({ name }) => name === "__proto__") ? { "^__proto__$": {} } : undefined,
        // Printed output has no functions.
        required: type.fields.filter((field) => !field.optional && !mayBeFunction(field.type)).map(({ name }) => name),
        additionalProperties: type.open || type.fields.length === 0,
      };
    case "unknown":
    case "function":
      return {};
    default:
      return { type: type.kind === "bigint" ? "integer" : type.kind };
  }
}

function mayBeFunction(type: Type): boolean {
  return type.kind === "function" || (type.kind === "union" && type.options.some(mayBeFunction));
}

function property(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);
}

function braces(lines: readonly string[], indent: string): string {
  return lines.length === 0 ? "{}" : `{\n${lines.map((line) => `${indent}  ${line}\n`).join("")}${indent}}`;
}
