/** `never-equal`: a value is compared with a literal that its type rules out. */
import { type Diagnostic, warning } from "../../../source/diagnostic.js";
import { mentionsSecret } from "../../../source/secret-names.js";
import type { Span } from "../../../source/source.js";
import { didYouMean } from "../../../source/suggest.js";
import type { Expression, Scalar } from "../../../syntax/ast.js";
import type { ComparisonFact, Facts } from "../../analysis/facts.js";
import type { Inferred, ProgramPoint } from "../../analysis/points.js";
import { withoutNull } from "../../analysis/shapes/index.js";
import type { CheckRule } from "../rule.js";

const MOST_LISTED = 8;

export const neverEqual: CheckRule = function* (facts) {
  for (const { point, subject, known, against } of [...facts.comparisons, ...switchCalls(facts)]) {
    if (subject.kind === "Literal" || known.secret || mentionsSecret(point.unit.source.slice(subject))) continue;
    for (const [value, span] of literalsOf(against)) {
      const found = judge(known, value, against.kind === "Switch" || against.kind === "Object");
      if (found) yield describe(point, subject, value, span, found);
    }
  }
};

function* switchCalls({ calls }: Facts): Iterable<ComparisonFact> {
  for (const { point, operator, values } of calls) {
    const [subject, against] = operator.name === "switch" ? values.keys() : [];
    const known = subject && values.get(subject);
    if (subject && known && against?.kind === "Object") yield { point, subject, known, against };
  }
}

/** The literal, the items of the list after `in`, or the labels of the arms of a `@switch`. */
function* literalsOf(against: ComparisonFact["against"]): Iterable<[Scalar, Span]> {
  if (against.kind === "Literal") yield [against.value, against];
  if (against.kind === "List") for (const item of against.items) if (item.kind === "Literal") yield [item.value, item];
  if (against.kind === "Switch") {
    for (const { label } of against.arms) if (label !== "default") yield [label, against.subject];
  }
  for (const arm of against.kind === "Object" ? against.members : []) {
    if (arm.kind === "Entry" && typeof arm.key === "string" && arm.key !== "default")
      yield [arm.key, { start: arm.start, end: arm.keyEnd }];
  }
}

/** Returns a hint if the value can never equal the literal. The label of a `@switch` arm is compared as text. */
function judge({ shape, isWidened }: Inferred, value: Scalar, isLabel: boolean): string | undefined {
  const options = withoutNull(shape);
  if (value === null || options.length === 0 || (isLabel && value === "null")) return undefined;
  const allowed = options.flatMap((option) =>
    "literal" in option && option.literal !== undefined ? [option.literal] : [],
  );
  if (allowed.length === options.length) {
    // A type of one literal is a tag. Shared code compares it with the tags of other types on purpose.
    if (allowed.length < 2 || allowed.some((each) => (isLabel ? String(each) : each) === value)) return undefined;
    const listed = allowed.slice(0, MOST_LISTED).map((each) => JSON.stringify(each));
    const all = `It is one of ${listed.join(", ")}${allowed.length > MOST_LISTED ? ", …" : "."}`;
    return `${didYouMean(String(value), allowed.map(String)) ?? ""} ${all}`.trim();
  }
  if (isLabel || isWidened) return undefined;
  const isAll = (kinds: RegExp): boolean => options.every(({ kind }) => kinds.test(kind));
  if (typeof value === "number" && isAll(/^string$/))
    return `It is text, and \`==\` does not convert. Write "${value}", or convert it with \`@int(…)\`.`;
  if (typeof value !== "string") return undefined;
  const unquoted = `and \`==\` does not convert. Write \`${value}\` without quotes.`;
  if (/^-?\d+(\.\d+)?$/.test(value) && isAll(/^(number|integer)$/)) return `It is a number, ${unquoted}`;
  return /^(true|false)$/.test(value) && isAll(/^boolean$/) ? `It is a boolean, ${unquoted}` : undefined;
}

function describe(
  { unit, item }: ProgramPoint,
  subject: Expression,
  value: Scalar,
  span: Span,
  hint: string,
): Diagnostic {
  const written = unit.source.slice(subject);
  const name = /^[\w@$.?-]+$/.test(written) ? `\`${written}\`` : "This value";
  const shown = typeof value === "string" ? JSON.stringify(value) : String(value);
  return warning("never-equal", `${name} is never ${shown}`, unit.site(span), { path: item?.path, hint });
}
