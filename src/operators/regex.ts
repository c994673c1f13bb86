import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import type { Value } from "../evaluate/values/value.js";
import { forEachMatch, matches } from "./pattern.js";
import { chargeText } from "./text.js";

export { matches };

const REFERENCE = /(\$(?:[$&]|\d\d?|<\w+>))/;

function extracted(match: RegExpMatchArray): Value {
  if (match.groups) return new Map(Object.entries(match.groups).map(([name, text]) => [name, text ?? null]));
  return match.length > 2 ? match.slice(1).map((text) => text ?? null) : (match.at(-1) ?? null);
}

/** What `$1`, `$<name>`, `$&` or `$$` stands for. */
function referent(call: Call, reference: string, match: RegExpMatchArray): string {
  const name = reference.slice(1);
  if (name === "$") return "$";
  if (name === "&") return match[0];
  if (Number(name) < match.length) return match[Number(name)] ?? "";
  const group = name.slice(1, -1);
  if (match.groups && Object.hasOwn(match.groups, group)) return match.groups[group] ?? "";
  throw call.fail("argument", `The pattern has no group for ${call.show(reference)}`, {
    at: "replacement",
    hint: "A dollar sign itself is written `$$`, and group 1 before a digit is `$01`.",
  });
}

export const regexOperators: readonly Operator[] = [
  operator({
    name: "regex.match",
    help: "Tells whether a regular expression matches anywhere in text; `(?i)` at its start ignores letter case.",
    example: "yes: @regex.match(\"v1.20\", '^v\\d+\\.\\d+$')",
    params: { text: "text", pattern: "string" },
    run: ({ text, pattern }, call) => matches(call, pattern, text),
  }),
  operator({
    name: "regex.extract",
    help: "Lists every match: its text, or its one group, or a list of its groups, or an object of its named groups.",
    example: "ports: @regex.extract(\"web:80 db:5432\", ':(\\d+)')",
    params: { text: "text", pattern: "string" },
    run({ text, pattern }, call) {
      const found: Value[] = [];
      forEachMatch(call, pattern, text, (match) => call.reserve("listItems", found.push(extracted(match))));
      return found;
    },
  }),
  operator({
    name: "regex.replace",
    help: "Replaces every match; in the replacement `$1` and `$<name>` are groups, `$&` is the match and `$$` a dollar sign.",
    example: "date: @regex.replace(\"2026-03-04\", '(\\d+)-(\\d+)-(\\d+)', '$3/$2/$1')",
    params: { text: "text", pattern: "string", replacement: "text" },
    run({ text, pattern, replacement }, call) {
      const pieces = replacement.split(REFERENCE);
      let result = "";
      let end = 0;
      forEachMatch(call, pattern, text, (match) => {
        const start = match.index ?? 0;
        call.charge(pieces.length);
        result += text.slice(end, start);
        for (const [index, piece] of pieces.entries()) {
          result += index % 2 === 0 ? piece : referent(call, piece, match);
          call.reserve("stringSize", result.length);
        }
        end = start + match[0].length;
      });
      chargeText(call, result.length + replacement.length);
      return result + text.slice(end);
    },
  }),
];
