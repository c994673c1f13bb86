/** Where a value comes from, and the parts of a request as such origins. */
import { memberOf } from "../../../evaluate/values/members.js";
import { equals, isDict, isList, unwrap, type Value } from "../../../evaluate/values/value.js";
import type { Exchange } from "../../directive.js";
import { AliasedDict } from "../dicts.js";

export interface ValueOrigin {
  /**
   * `client`: the request. `file`: the document or its load. `server`: anything got while the handler ran, or unknown.
   */
  readonly from: "client" | "file" | "server";
  /** Undefined if it is not known. */
  readonly value: Value | undefined;
  /** The paths in the request, such as `query`, `page`. */
  readonly fields: readonly (readonly string[])[];
  /**
   * How much the client controls. `type`: any type, as in JSON. `text`: text, or lists and objects of text, as in a
   * query. `content`: the value but not its type.
   */
  readonly freedom?: "type" | "text" | "content";
  /** It is the field itself, and not something that was made of it. */
  readonly isField?: boolean;
  /** For a value whose members have origins of their own. */
  readonly member?: (key: string) => ValueOrigin;
}

export const SERVER: ValueOrigin = { from: "server", value: undefined, fields: [] };

export function ofFile(value: Value | undefined): ValueOrigin {
  return { from: "file", value, fields: [] };
}

export function memberAt(origin: ValueOrigin, key: string): ValueOrigin {
  if (origin.member) return origin.member(key);
  const { value } = origin;
  const member = value === undefined ? undefined : (memberOf(value, key) ?? null);
  return { ...origin, isField: false, value: key === "length" && member === null ? undefined : member };
}

/**
 * The origin of a value computed from `parts`. It is the client's if some part is the client's and none is the
 * server's.
 */
export function madeOf(parts: readonly ValueOrigin[], freedom: ValueOrigin["freedom"] = "content"): ValueOrigin {
  if (parts.some(({ from }) => from === "server")) return SERVER;
  const fields = parts.flatMap((part) => part.fields);
  return fields.length > 0 ? { from: "client", value: undefined, fields, freedom } : ofFile(undefined);
}

/**
 * Picks the origin of a value that came from one of several candidates, by comparing their values with the actual one.
 */
export function pickOrigin(candidates: readonly ValueOrigin[], actual: Value | undefined): ValueOrigin {
  const isSame = ({ value }: ValueOrigin): boolean =>
    actual !== undefined && value !== undefined && equals(value, actual);
  const left = candidates.some(isSame)
    ? candidates.filter(isSame)
    : candidates.filter(({ value }) => actual === undefined || value === undefined);
  const [first, second] = left;
  if (!first || !second) return withValue(first ?? SERVER, actual);
  // A value that the client sent and the file spells too is still one that the client sent.
  const sent = actual === null ? undefined : left.find((each) => each.isField && isSame(each));
  const isAllClient = left.every(({ from }) => from === "client");
  return sent ?? withValue(isAllClient ? madeOf(left, first.freedom) : SERVER, actual);
}

export function withValue(origin: ValueOrigin, value: Value | undefined): ValueOrigin {
  return value === undefined ? origin : { ...origin, value };
}

/** Stands for `@auth.user` among the fields. */
export const CALLER = "caller";

/** The origin of `@auth` in a request without valid credentials. Its null `user` is blamed on the client. */
export function noCallerOrigin(): ValueOrigin {
  const user: ValueOrigin = { from: "client", value: null, fields: [[CALLER]], isField: true, freedom: "type" };
  return { ...SERVER, member: (key) => (key === "user" || key === "tenant" ? user : SERVER) };
}

const SENT = new Set(["query", "body", "post", "raw", "params", "headers", "cookies", "files", "user_agent"]);
const TYPE_RULE = /(^|\|)\s*(string|int|integer|number|float|bool|boolean|array|object)\s*(\||$)/;

export function requestOrigin(request: Value, exchange: Exchange): ValueOrigin {
  const member = (part: string): ValueOrigin => {
    const isBody = part === "body" || part === "post" || part === "raw" || part === "files";
    if (!SENT.has(part) || (isBody && /^(GET|HEAD)$/.test(exchange.method))) return SERVER;
    return fieldOrigin([part], memberOf(request, part) ?? null, exchange);
  };
  return { ...SERVER, member };
}

function fieldOrigin(path: readonly string[], value: Value, exchange: Exchange): ValueOrigin {
  const [part = "", ...keys] = path;
  const self: ValueOrigin = {
    from: "client",
    value,
    fields: [path],
    isField: true,
    freedom: freedomOf(path, value, exchange),
  };
  const member = (key: string): ValueOrigin => {
    const found = memberOf(value, key);
    if (found !== undefined) return fieldOrigin([...path, key], found, exchange);
    if (key === "length" && value !== null) return madeOf([self]);
    // No request could have these keys, so it is the file that is wrong.
    if (part === "params" && (keys.length > 0 || !exchange.route?.path.includes(`{${key}?}`))) return SERVER;
    if (keys.length > 0 && (part === "headers" || part === "cookies")) return SERVER;
    if (isUpload(path, value, exchange)) return SERVER;
    // Several files came where one was expected.
    if (isList(value) && !/^-?\d+$/.test(key)) return { ...madeOf([self], "type"), value: null };
    return fieldOrigin([...path, key], null, exchange);
  };
  // Only the body can be of another kind as a whole.
  const isWholePart = keys.length === 0 && !["body", "raw", "user_agent"].includes(part);
  return isWholePart ? { ...self, isField: false, freedom: "content", member } : { ...self, member };
}

function isUpload([part]: readonly string[], value: Value, exchange: Exchange): boolean {
  const isForm = part === "files" || (part === "post" && exchange.input("body") instanceof AliasedDict);
  return isForm && isDict(value) && !(value instanceof AliasedDict);
}

function freedomOf(path: readonly string[], value: Value, exchange: Exchange): NonNullable<ValueOrigin["freedom"]> {
  const [part, ...keys] = path;
  const isBody = part === "body" || part === "post";
  const rules = keys.reduce<unknown>(
    (outer, key) => (typeof outer === "object" && outer !== null ? Reflect.get(outer, key) : undefined),
    exchange.route?.rules?.[isBody ? "body" : (part ?? "")],
  );
  // A type that the route's rules admit is one that the handler has to cope with.
  if (typeof rules === "string" && TYPE_RULE.test(rules) && value !== null) return "content";
  if (part === "files") return value === null ? "type" : "content";
  if (isBody && !(exchange.input("body") instanceof AliasedDict)) return "type";
  return isUpload(path, value, exchange) || /number|boolean/.test(typeof unwrap(value)) ? "content" : "text";
}
