/** Tells a version or a code that is read as a number, such as `3.10`, from a quantity, such as `9.50`. */
import { namesSecret, snakeCase } from "../source/secret-names.js";
import type { Span } from "../source/source.js";

const TRAILING_ZERO = /^(\d+)\.\d+0$/;
const EXPONENT = /^\d+[eE]\d+$/;
const LABEL =
  /version|(^|_)(v|ver|tag|release|rev|revision|build|commit|sha|hash|ref|branch|id|image|chart|sdk|runtime|firmware|schema|api|edition|section|chapter)s?$/;
const PRODUCT =
  /(^|_)(python|py|pypy|node|nodejs|go|golang|ruby|php|perl|java|jdk|kotlin|scala|rust|msrv|toolchain|swift|dart|flutter|dotnet|elixir|erlang|otp|lua|julia|deno|bun|gcc|clang|llvm|cmake|gradle|maven|cuda|django|rails|kubernetes|k8s|kubectl|helm|istio|terraform|ansible|docker|alpine|ubuntu|debian|os|ios|macos|android|kernel|postgres|postgresql|mysql|mariadb|redis|mongo|mongodb|kafka|elasticsearch|nginx|openssl)\d?$/;
const QUANTITY =
  /(^|_)(price|cost|fee|amount|total|subtotal|balance|budget|salary|tax|vat|discount|shipping|usd|eur|gbp|rate|ratio|factor|multiplier|scale|weight|threshold|percent|percentage|probability|score|opacity|temperature|lat|latitude|lon|lng|longitude|width|height|size|timeout|delay|interval|seconds|cpu)s?(_|$)/;
const NEXT_ITEM = String.raw`\s*(?:,|\n\s*-)\s*`;
const ITEM_BEFORE = new RegExp(String.raw`[[,-]\s*(\d+)\.\d${NEXT_ITEM}$`);
const ITEM_AFTER = new RegExp(String.raw`^${NEXT_ITEM}(\d+)\.\d(?!\d)`);
const NEARBY = 60;

/**
 * True if the number at `span` is probably a label whose spelling matters. That shows in its key, or in a neighbour
 * in a list, as in `[3.9, 3.10]`.
 * @param isUsuallyText the format is one in which people leave text unquoted, so an unknown key counts as a label
 */
export function losesSpelling(text: string, { start, end }: Span, key: string, isUsuallyText = false): boolean {
  const written = text.slice(start, end);
  const major = TRAILING_ZERO.exec(written)?.[1];
  if (major === undefined && !EXPONENT.test(written)) return false;
  const name = snakeCase(key);
  if (LABEL.test(name) || namesSecret(key)) return true;
  if (major === undefined || QUANTITY.test(name)) return false;
  if (PRODUCT.test(name)) return true;
  if (major === "0" || written.endsWith("00")) return false;
  return (
    isUsuallyText ||
    ITEM_BEFORE.exec(text.slice(Math.max(0, start - NEARBY), start))?.[1] === major ||
    ITEM_AFTER.exec(text.slice(end, end + NEARBY))?.[1] === major
  );
}
