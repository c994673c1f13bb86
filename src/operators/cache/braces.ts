/**
 * Catches a key, tag or pattern such as `"user:{id}"`, whose braces nothing fills, so that every call would share it.
 */
import type { Call } from "../../evaluate/host/operator.js";
import { textOf, unwrap } from "../../evaluate/values/value.js";
import type { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import { argumentSource, isUnfinished, varying } from "./keys.js";
import { isHashTag, type Placeholder, placeholdersIn } from "./placeholders.js";

/** In `"app:{user}:" + user.id` and `"app:{user}:${user}"`, the value is in the key all the same. */
function isJoinedIn(source: string, name: string): boolean {
  const path = String.raw`[@$]?([\w-]+\.)*${name}(?![\w-])`;
  return new RegExp(String.raw`(\+\s*|\$\{?|^)${path}`).test(source);
}

function unfinishedKey(call: Call, at: string | Span): Fault {
  return call.fail(
    "argument",
    "This has a placeholder that `@cache.key` could not fill, so all callers would share it",
    {
      at,
      hint: 'Give the value to `@cache.key`, as in `@cache.key("user:{id}", { id: user.id })`.',
    },
  );
}

/**
 * For a key, tag or pattern that is given as plain text, in which nothing fills braces. It warns where they may be
 * a hash tag, and gives a fault where they cannot have been meant as one.
 * @param varies whether the braces name text that may differ between calls
 */
export function judgeBraces(
  call: Call,
  text: string,
  at: string | Span,
  varies: (placeholder: Placeholder) => boolean,
): Fault | undefined {
  const source = argumentSource(call, at);
  // `@cache.key` checks its own braces.
  if (source.includes("cache.key(")) return undefined;
  const written = placeholdersIn(source).map((each) => each.text);
  for (const placeholder of placeholdersIn(text)) {
    const { text: braces, name } = placeholder;
    const isVarying = varies(placeholder);
    const isWritten = written.includes(braces);
    const isTag = isHashTag(placeholder, text);
    // Braces that came from a request's text, or that are written in single quotes, are not treated as a mistake.
    if (isVarying ? isJoinedIn(source, name) : isTag || !isWritten || source.includes("'")) continue;
    const message = `\`${braces}\` is not filled in here, so it is the same text for every call`;
    const hint = `Write \`$${braces}\` or use \`@cache.key(…)\` for the value. For a Redis hash tag, use single quotes and a name that nothing has.`;
    if (isVarying && isWritten && !isTag) return call.fail("argument", message, { at, hint });
    call.warn("cache", message, { at, hint });
  }
  return undefined;
}

/** Fails or warns if the text has an unfilled placeholder. Call it before any use of a key, a tag or a pattern. */
export function checkFilled(call: Call, text: string, at: string | Span): void {
  if (!text.includes("{")) return;
  if (isUnfinished(call, text)) throw unfinishedKey(call, at);
  const fault = judgeBraces(call, text, at, (placeholder) => {
    const start = varying(call, placeholder);
    if (start === undefined) return false;
    return placeholder.keys.length > 0 || textOf(unwrap(start)) !== undefined;
  });
  if (fault) throw fault;
}
