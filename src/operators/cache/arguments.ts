/** What the arguments of `@cache(…)` and `@cache.conditional(…)` mean, for a load and for `tusk check` alike. */
import type { Call, Lazy } from "../../evaluate/host/operator.js";
import { show, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Span } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import { parseDuration } from "../../source/units.js";
import type { Expression } from "../../syntax/ast.js";

const FORMS_HINT =
  'Write `@cache("5m", value)`, `@cache("5m", key, value)` or `@cache(key, ttl, value)`; `@cache.get(key)` only reads.';

type ArgumentNode = Pick<Lazy, "node">;
type CacheArguments<T> = { ttl: T; key?: T; value: T } | { ttl: T; key: T; value?: undefined };

function kindOf({ node }: ArgumentNode): "ttl" | "literal" | "computed" {
  if (node.kind !== "Literal" && node.kind !== "Text") return "computed";
  return /^\d/.test(String(node.value)) || typeof node.value === "number" ? "ttl" : "literal";
}

/**
 * Decides which argument is the ttl, the key and the value. It looks only at the source, so no value can change what a
 * call means.
 */
export function formOf<T extends ArgumentNode>(
  call: Call,
  first: T,
  second: T,
  third: T | undefined,
): CacheArguments<T> {
  const [a, b] = [kindOf(first), kindOf(second)];
  const refuse = (message: string, hint = FORMS_HINT): never => {
    throw call.fail("argument", message, { hint });
  };
  if (third) {
    if (a === "ttl" && b === "ttl") {
      refuse("Either of the first two arguments could be the ttl", "Start the key with a letter.");
    }
    if (a === "ttl") return { ttl: first, key: second, value: third };
    if (b === "literal") refuse("The ttl must be the second argument, or a literal in the first");
    return { key: first, ttl: second, value: third };
  }
  if (a === "computed" && b === "ttl") refuse("This could be a ttl and a value to cache, or a key to read and its ttl");
  if (a !== "literal") return { ttl: first, value: second };
  return b === "ttl" ? { key: first, ttl: second } : refuse('This call has no ttl, such as "5m"');
}

export function secondsOf(call: Call, ttl: Value, at: Span): number {
  const seconds = parseDuration(unwrap(ttl));
  if (seconds !== undefined) return seconds;
  throw call.fail("argument", `The ttl must be a duration, not ${show(ttl)}`, {
    at,
    hint: 'Write a number of seconds, or "500ms", "30s", "5m", "1h30m", "7d" or "2w".',
  });
}

const RULE_KEYS = ["condition", "fallback"];

export function ruleParts(call: Call, rule: Expression): { condition: Expression; fallback: Expression } {
  const hint = 'Write `{ condition: "data != null", fallback: value }` at the call.';
  const parts = new Map<string, Expression>();
  for (const member of rule.kind === "Object" ? rule.members : []) {
    const key = member.kind === "Entry" && typeof member.key === "string" ? member.key : "";
    if (member.kind !== "Entry" || !RULE_KEYS.includes(key)) {
      throw call.fail("argument", "The rule takes only `condition` and `fallback`", {
        at: member,
        hint: didYouMean(key, RULE_KEYS) ?? hint,
      });
    }
    parts.set(key, member.value);
  }
  const [condition, fallback] = RULE_KEYS.map((key) => parts.get(key));
  if (condition && fallback) return { condition, fallback };
  throw call.fail("argument", "The rule needs a `condition` and a `fallback`", { at: "rule", hint });
}
