/**
 * `argument`, `database`: a query would refuse its SQL, for example because the values do not match the placeholders.
 */
import type { SqlDialect } from "../../../evaluate/host/adapters/database.js";
import type { Piece } from "../../../evaluate/host/operator.js";
import type { Value } from "../../../evaluate/values/value.js";
import { SqlFragment } from "../../../operators/query/fragment.js";
import { DIALECTS } from "../../../operators/query/scanner.js";
import { prepareStatement } from "../../../operators/query/statement.js";
import { Fault } from "../../../source/fault.js";
import type { Expression, Template } from "../../../syntax/ast.js";
import { calleeOf } from "../../../syntax/calls.js";
import type { CallFact, Facts } from "../../analysis/facts.js";
import { argumentsFor, callOf, literalText } from "../call-arguments.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

type TemplatePart = Template["parts"][number];

const IDENTIFIER = new SqlFragment("identifier", "name");
const SCALARS = new Set(["string", "number", "integer", "boolean", "null"]);
const FROM_OUTSIDE = /^(request|params|args|auth)$/;

/** The database may be chosen when the file is loaded, so only what every dialect refuses is reported. */
export const statements: CheckRule = function* (facts) {
  const fragments = new Set(facts.calls.map(({ operator }) => operator.name).filter((name) => name.startsWith("sql.")));
  for (const fact of facts.calls) {
    const statement = /^query(\.|$)/.test(fact.operator.name) ? statementOf(facts, fact, fragments) : undefined;
    if (!statement) continue;
    const call = callOf(facts, fact);
    const faultWith = (dialect: SqlDialect): Fault | undefined => {
      try {
        return void prepareStatement(call, dialect, statement.pieces, statement.args);
      } catch (thrown) {
        if (thrown instanceof Fault) return thrown;
        throw thrown;
      }
    };
    const fault = faultWith("sqlite");
    if (!fault) continue;
    // A `:name` placeholder is reported on SQLite's fault alone, since it is a syntax error in the other databases.
    const isNamed = fault.message.includes('placeholder ":');
    if (isNamed || (Object.keys(DIALECTS) as SqlDialect[]).every(faultWith))
      yield* uncaughtDiagnostics(fact.point, () => fault);
  }
};

/** The statement, with a dummy for each value. Undefined if the text or the number of values is not known. */
function statementOf(
  facts: Facts,
  fact: CallFact,
  fragments: ReadonlySet<string>,
): { pieces: Piece[]; args: Value[] } | undefined {
  const [sql] = argumentsFor(fact, "sql");
  if (!sql) return undefined;
  const parts: readonly (TemplatePart | undefined)[] =
    sql.kind === "Template" ? sql.parts : [literalText(facts, fact, sql)?.text];
  const text = parts.filter((part) => typeof part === "string").join(" ");
  // One word is the name of a table.
  if (parts.includes(undefined) || (parts.length === 1 && /^[^\s?]+$/.test(text))) return undefined;
  const pieces: Piece[] = [];
  for (const part of parts as readonly TemplatePart[]) {
    if (typeof part === "string") pieces.push(part);
    else if (fragments.has("sql.raw") && mayBeFragment(part) && !isIdentifier(part)) return undefined;
    else pieces.push({ value: standIn(part, fragments), span: part });
  }
  const given = argumentsFor(fact, "params");
  const [only, second] = given;
  if (!only || second) return { pieces, args: given.map((node) => standIn(node, fragments)) };
  if (only.kind === "List") {
    const items = only.items.filter((item) => item.kind !== "Spread");
    return items.length < only.items.length
      ? undefined
      : { pieces, args: [items.map((item) => standIn(item, fragments))] };
  }
  // The only argument may be a list of unknown length, which could fill any number of placeholders.
  return mayBeList(fact, only, text) && text.includes("?") ? undefined : { pieces, args: [standIn(only, fragments)] };
}

function standIn(node: Exclude<TemplatePart, string>, fragments: ReadonlySet<string>): Value {
  return fragments.has("sql.identifier") && mayBeFragment(node) ? IDENTIFIER : 0;
}

function isIdentifier(node: Exclude<TemplatePart, string>): boolean {
  return node.kind === "Path" && calleeOf(node)?.name === "sql.identifier";
}

function mayBeFragment(node: Exclude<TemplatePart, string>): boolean {
  if (node.kind === "Literal" || node.kind === "Template") return false;
  return (
    node.kind !== "Path" ||
    node.head.kind !== "Name" ||
    !FROM_OUTSIDE.test(node.head.name) ||
    node.steps.some(({ kind }) => kind === "Call")
  );
}

/**
 * Guesses whether an argument is a list. A name that is a column of the statement, or a singular field of a request, is
 * not.
 */
function mayBeList({ values }: CallFact, node: Expression, sql: string): boolean {
  if (/^(Literal|Template|Object)$/.test(node.kind) || SCALARS.has(values.get(node)?.shape.kind ?? "")) return false;
  if (values.get(node)?.shape.kind === "array") return true;
  const last = node.kind === "Path" ? node.steps.at(-1) : undefined;
  const name = node.kind === "Name" ? node.name : last?.kind === "Key" ? last.key : undefined;
  if (name === undefined || /(s|list|row|pair|range|data|body|tuple)$/i.test(name)) return true;
  const isField = node.kind === "Path" && node.head.kind === "Name" && FROM_OUTSIDE.test(node.head.name);
  return !isField && !sql.split(/\W+/).includes(name);
}
