/** What a `catch` learns of a response whose status is not 2xx. */
import type { Particulars } from "../../evaluate/errors/caught.js";
import type { Call } from "../../evaluate/host/operator.js";
import { secretTexts, withoutTexts } from "../../evaluate/values/masking.js";
import { isDict, isList, type Value } from "../../evaluate/values/value.js";
import { DataError, parseData } from "../../resolve/data-formats.js";
import { namesSecret } from "../../source/secret-names.js";
import { JSON_TYPE_PATTERN } from "./bodies.js";
import { textOfBody } from "./charsets.js";
import type { FetchedResponse } from "./request.js";

/** A shorter part of a secret is a word such as `Bearer` or `https`. */
const SHORTEST_PART = 8;

/** @param sent the arguments of the call. A server may quote the credentials that it refuses, or a part of them. */
export function particularsOfResponse(call: Call, response: FetchedResponse, sent: Value): Particulars {
  const secrets = secretTexts(sent, false).flatMap((text) => [
    text,
    ...text.split(/[\s/?&=:@;,]/).filter((part) => part.length >= SHORTEST_PART),
  ]);
  const clean = (value: Value): Value => {
    if (isList(value)) return value.map(clean);
    if (isDict(value)) return new Map([...value].map(([key, item]) => [withoutTexts(key, secrets), clean(item)]));
    return typeof value === "string" ? withoutTexts(value, secrets) : value;
  };
  const headers = Object.entries(response.headers).map(([name, value]) => {
    const isHidden = name === "set-cookie" || (namesSecret(name) && name !== "www-authenticate");
    return [name, isHidden ? "[secret]" : clean(value)] as const;
  });
  return { status: response.status, headers: new Map(headers), body: clean(bodyOf(call, response)) };
}

/** An error page often lies about its type, so JSON that is malformed is given as text. */
function bodyOf(call: Call, { headers, body }: FetchedResponse): Value {
  const type = headers["content-type"] ?? "";
  const isJson = JSON_TYPE_PATTERN.test(type);
  const text = body.length > 0 ? textOfBody(body, type, isJson) : undefined;
  try {
    return text !== undefined && isJson ? parseData(text, "json", call.host.limits) : (text ?? null);
  } catch (thrown) {
    if (thrown instanceof DataError) return text ?? null;
    throw thrown;
  }
}
