/** `database`: an instant is bound as plain text on SQLite, or `@sql.bytes` is given what may not be base64. */
import { examineUrl } from "../../../adapters/database/url.js";
import { ConnectionError } from "../../../evaluate/host/adapters/database.js";
import { HOLE, sqlKeyword } from "../../../operators/query/scanner.js";
import { warning } from "../../../source/diagnostic.js";
import type { Expression } from "../../../syntax/ast.js";
import type { CallFact, Facts } from "../../analysis/facts.js";
import { sqlTokensOf } from "../../analysis/sql/tables.js";
import { argumentFor, argumentsFor, chainBefore, literalText } from "../call-arguments.js";
import type { CheckRule } from "../rule.js";

/** SQLite's functions that parse ISO 8601, so that an instant may be passed to them as text. */
const READS_TIME = /^(DATE|TIME|DATETIME|JULIANDAY|UNIXEPOCH|STRFTIME|TIMEDIFF)$/;

export const sqlValues: CheckRule = function* (facts) {
  for (const fact of facts.calls) {
    const { operator, point, values } = fact;
    const data = operator.name === "sql.bytes" ? argumentFor(fact, "data")?.node : undefined;
    if (
      data &&
      values.get(data)?.fromRequest &&
      /\bfiles\b.*\.content$|request\.raw$/.test(point.unit.source.slice(data))
    ) {
      yield warning("database", "Content that happens to be text would be read as base64", point.unit.site(data), {
        hint: "Pass the upload itself, without `.content`, or write `@sql.bytes(@base64.encode(…))`.",
      });
    }
    if (!/^[qQ]uery(\.|$)/.test(operator.name)) continue;
    for (const node of operator.method ? givenToBuilder(fact) : boundAsText(facts, fact)) {
      if (!facts.instants.has(node)) continue;
      if (!isOnSqlite(facts, (operator.method && chainBefore(facts, fact)[0]) || fact)) break;
      yield warning(
        "database",
        "SQLite compares this instant as text, and spells its own differently",
        point.unit.site(node),
        {
          hint: "Write `@sql.timestamp(…)` around it. Its `T` sorts after the space in `2026-03-04 05:06:07`.",
        },
      );
    }
  }
};

function givenToBuilder(fact: CallFact): Expression[] {
  return ["column", "operands", "value", "values"].flatMap((name) => argumentsFor(fact, name)).flatMap(itemsOf);
}

function itemsOf(node: Expression): Expression[] {
  if (node.kind === "List") return node.items.flatMap((item) => (item.kind === "Spread" ? [] : itemsOf(item)));
  if (node.kind !== "Object") return [node];
  return node.members.flatMap((member) => (member.kind === "Entry" ? [member.value as Expression] : []));
}

/** The values that a statement binds, except those passed to one of SQLite's time functions. */
function boundAsText(facts: Facts, fact: CallFact): Expression[] {
  const [sql] = argumentsFor(fact, "sql");
  if (!sql) return [];
  const parts = sql.kind === "Template" ? sql.parts : [literalText(facts, fact, sql)?.text ?? ""];
  const holes = parts.filter((part) => typeof part !== "string") as Expression[];
  const given = argumentsFor(fact, "params");
  const args = given.length === 1 && given[0]?.kind === "List" ? [...(given[0].items as Expression[])] : given;
  const tokens = sqlTokensOf(parts.map((part) => (typeof part === "string" ? part : HOLE)).join(""));
  const calls: string[] = [];
  return tokens.flatMap((token, at) => {
    if (sqlKeyword(token) === "(") calls.push(sqlKeyword(tokens[at - 1]));
    else if (sqlKeyword(token) === ")") calls.pop();
    const bound = token.kind === "placeholder" ? args.splice(0, 1) : holes.splice(0, token.text.split(HOLE).length - 1);
    return calls.some((name) => READS_TIME.test(name)) ? [] : bound;
  });
}

/** True if the connection has no URL, or has a SQLite URL in some load. */
function isOnSqlite({ directives }: Facts, fact: CallFact): boolean {
  const db = argumentFor(fact, "db");
  if (db && typeof db.value !== "string") return false;
  const directive = directives.find(({ node, args }) => node.name === "database" && args[0]?.value === db?.value);
  const url = directive?.settings().keys?.get("url");
  if (!url) return true;
  return [url.value, ...(url.possible ?? []).map(({ value }) => value)].some((each) => {
    try {
      return typeof each === "string" && examineUrl(each) === "sqlite";
    } catch (thrown) {
      if (thrown instanceof ConnectionError) return false;
      throw thrown;
    }
  });
}
