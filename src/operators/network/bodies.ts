/** Between values and the bodies of requests and responses. */
import type { Call } from "../../evaluate/host/operator.js";
import { Callable, type Dict, isDict, isList, type Value } from "../../evaluate/values/value.js";
import { DataError, parseData } from "../../resolve/data-formats.js";
import { jsonText } from "../json-text.js";
import { chargeText, joinText, requireText } from "../text.js";
import { textOfBody } from "./charsets.js";
import type { FetchedResponse } from "./request.js";

export const JSON_TYPE_PATTERN = /^[^;]*[/+]json\s*(;|$)/i;
const FORM_TYPE = /^application\/x-www-form-urlencoded\s*(;|$)/i;

/** Text is sent as it is, and anything else as JSON or as a form. Sets `content-type` unless it is given. */
export function encodeBody(call: Call, body: Value, headers: Map<string, string>): string | undefined {
  if (body === null) return undefined;
  if (body instanceof Callable) throw call.fail("argument", "A function cannot be sent", { at: "body" });
  const isText = typeof body === "string";
  const type = headers.get("content-type") ?? (isText ? "text/plain; charset=utf-8" : "application/json");
  headers.set("content-type", type);
  if (isText) return body;
  return isDict(body) && FORM_TYPE.test(type) ? formText(call, body) : jsonText(call, body);
}

function formText(call: Call, form: Dict): string {
  const fields = [...form].flatMap(([name, value]) =>
    (isList(value) ? value : [value]).map((item) => {
      const text = requireText(call, item, "body");
      chargeText(call, name.length + text.length);
      return new URLSearchParams([[name, text]]).toString();
    }),
  );
  return joinText(call, fields, "&");
}

/** @param what names the request in a message, which never quotes the body */
export function decodeBody(call: Call, { headers, body }: FetchedResponse, what: string): Value {
  if (body.length === 0) return null;
  const type = headers["content-type"] ?? "";
  const isJson = JSON_TYPE_PATTERN.test(type);
  const text = textOfBody(body, type, isJson);
  if (text === undefined) {
    throw call.fail("network", `The answer to ${what} is not text in UTF-8, or in the charset that it names`, {
      hint: headers["content-encoding"] && "It has a `Content-Encoding`. Only gzip, deflate and br are decompressed.",
    });
  }
  call.reserve("stringSize", text.length);
  chargeText(call, text.length);
  try {
    return isJson ? parseData(text, "json", call.host.limits) : text;
  } catch (thrown) {
    if (!(thrown instanceof DataError)) throw thrown;
    if (thrown.limit) throw call.overLimit(thrown.limit);
    throw call.fail("network", `The answer to ${what} is not valid JSON, at character ${thrown.offset + 1}`);
  }
}
