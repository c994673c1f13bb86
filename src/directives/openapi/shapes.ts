/**
 * Infers the JSON Schema of an expression from its syntax. The schema has keys and types, and never a value from the
 * file.
 */
import type { Expression, ObjectNode } from "../../syntax/ast.js";
import { type Callee, calleeOf } from "../../syntax/calls.js";
import type { Schema } from "../routes/json-schema.js";

const TEXT = { type: "string" };
const TOKEN_PAIR: Schema = {
  type: "object",
  properties: { access_token: TEXT, token_type: TEXT, expires_in: { type: "integer" }, refresh_token: TEXT },
  required: ["access_token", "token_type", "expires_in", "refresh_token"],
};
const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">=", "in"]);

/** The empty schema, which admits anything, where the text does not tell. */
export function shapeOf(node: Expression | undefined): Schema {
  switch (node?.kind) {
    case "Literal":
      return { type: typeOf(node.value) };
    case "Template":
      // A string that is one interpolation and nothing else may keep the type of its value.
      return node.parts.length > 1 ? TEXT : {};
    case "List": {
      const items = node.items.map((item) => (item.kind === "Spread" ? {} : shapeOf(item)));
      return { type: "array", items: anyOf(items) };
    }
    case "Object": {
      const entries = literalEntries(node);
      if (!entries) return { type: "object", additionalProperties: true };
      const properties = Object.fromEntries([...entries].map(([key, value]) => [key, shapeOf(value)]));
      return { type: "object", properties, required: [...entries.keys()] };
    }
    case "Conditional":
      return anyOf(branchesOf(node).map(shapeOf));
    case "Unary":
      return node.operator === "!" ? { type: "boolean" } : {};
    case "Binary":
      return node.rest.every(({ operator }) => COMPARISONS.has(operator)) ? { type: "boolean" } : {};
    case "Path": {
      const callee = calleeOf(node);
      return callee?.isWhole && callee.head.sigil === "@" ? resultOf(callee) : {};
    }
    default:
      return {};
  }
}

function resultOf(callee: Callee): Schema {
  if (callee.name === "query.rows") return { type: "array", items: { type: "object", additionalProperties: true } };
  if (callee.name === "auth.refresh") return TOKEN_PAIR;
  if (callee.name !== "auth.sign") return {};
  const refresh = callee.args.find(({ name }) => name === "refresh")?.value;
  if (refresh?.kind === "Literal") return refresh.value === true ? TOKEN_PAIR : TEXT;
  return refresh || callee.args.slice(1).some(({ name }) => name === undefined) ? { anyOf: [TEXT, TOKEN_PAIR] } : TOKEN;
}

/**
 * A marker for the result of `@auth.sign(claims)`, which is a token or a pair, depending on `refresh` of the route's
 * `#auth`. `withTokens` replaces this object with the right schema.
 */
const TOKEN: Schema = { $comment: "token" };

export function withTokens(schema: Schema, arePairs: boolean): Schema {
  const replaced = JSON.stringify(schema, (_, part: unknown) =>
    part === TOKEN ? (arePairs ? TOKEN_PAIR : TEXT) : part,
  );
  return JSON.parse(replaced) as Schema;
}

function typeOf(value: unknown): string {
  if (value === null) return "null";
  return typeof value === "bigint" || Number.isInteger(value) ? "integer" : typeof value;
}

export function anyOf(schemas: readonly Schema[]): Schema {
  const distinct = new Map(schemas.map((schema) => [JSON.stringify(schema), schema]));
  const [first = {}, ...others] = distinct.values();
  return distinct.has("{}") ? {} : others.length === 0 ? first : { anyOf: [first, ...others] };
}

/** Undefined unless every key is written out, once. */
export function literalEntries({ members }: ObjectNode): Map<string, Expression> | undefined {
  const entries = new Map<string, Expression>();
  for (const member of members) {
    if (member.kind !== "Entry" || typeof member.key !== "string" || entries.has(member.key)) return undefined;
    if (!member.variable) entries.set(member.key, member.value);
  }
  return entries;
}

/** The values that `a ? b : c` chooses between, or else the expression itself. */
export function branchesOf(node: Expression): Expression[] {
  return node.kind === "Conditional"
    ? [...node.arms.map((arm) => arm.value), node.otherwise].flatMap(branchesOf)
    : [node];
}

export function callArgument({ args }: Callee, position: number, name: string): Expression | undefined {
  return (args.find((arg) => arg.name === name) ?? args.filter((arg) => arg.name === undefined)[position])?.value;
}
