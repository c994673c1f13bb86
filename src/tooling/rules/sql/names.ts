/**
 * `database`: a statement has a misspelt keyword, a wrong count of values, or a table or column that the setup script
 * does not create.
 */
import { isList } from "../../../evaluate/values/value.js";
import { HOLE, sqlKeyword, type SqlToken } from "../../../operators/query/scanner.js";
import { warning } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { Site } from "../../../source/source.js";
import { didYouMean, editDistance } from "../../../source/suggest.js";
import type { Expression } from "../../../syntax/ast.js";
import type { CallFact, Facts } from "../../analysis/facts.js";
import { addTables, sqlTokensOf, type Tables, unknownNameIn } from "../../analysis/sql/tables.js";
import { argumentFor, chainBefore } from "../call-arguments.js";
import type { CheckRule } from "../rule.js";

const KEYWORDS = "SELECT INSERT UPDATE DELETE FROM WHERE VALUES ORDER GROUP LIMIT INTO JOIN".split(" ");
const MOST_LISTED = 12;

interface ScannedStatement {
  readonly site: Site;
  readonly tokens: readonly SqlToken[];
  /** The name of its connection, which is empty for the default one. Undefined if it is computed. */
  readonly connection: string | undefined;
  readonly isCaught: boolean;
  /** It was made from the `columns` of a `@Query` write. An unknown table is reported at `@Query` instead. */
  readonly isColumnList?: boolean;
}

export const sqlNames: CheckRule = function* (facts) {
  const statements = facts.calls.flatMap((fact) => [...statementOf(fact), ...writeOf(facts, fact)]);
  if (statements.length === 0) return;
  const setups = setupsOf(facts);
  for (const { tokens } of statements) for (const { tables } of setups.values()) addTables(tables, tokens);
  for (const { site, tokens, connection, isCaught, isColumnList } of statements) {
    const slip = misspeltKeyword(tokens);
    const uneven = unevenInsert(tokens);
    const setup = connection === undefined || isCaught ? undefined : setups.get(connection);
    const unknownName = setup && unknownNameIn(tokens, setup.tables);
    if (slip) {
      yield warning("database", `\`${slip.written}\` is not a keyword of SQL`, site, {
        hint: `Did you mean \`${slip.meant}\`?`,
      });
    } else if (uneven) {
      const message = `The statement names ${uneven.columns} column${uneven.columns === 1 ? "" : "s"}, but has ${uneven.values} values`;
      yield warning("database", message, site, { hint: "Give `VALUES` one value for each column." });
    } else if (unknownName && !(isColumnList && unknownName.kind === "table")) {
      const { kind, name, known } = unknownName;
      const listed = `${known.slice(0, MOST_LISTED).join(", ")}${known.length > MOST_LISTED ? ", …" : "."}`;
      const message = `The setup script creates no ${kind} \`${name}\`${kind === "column" ? " in these tables" : ""}`;
      yield warning("database", message, site, {
        hint: didYouMean(name, known) ?? `The ${kind}s: ${listed}`,
        related: [{ ...setup.site, message: "the script" }],
      });
    }
  }
};

function statementOf({ point, operator, match, values }: CallFact): ScannedStatement[] {
  const isBuilder = operator.name === "Query";
  if (match instanceof Fault || !(isBuilder || /^query(\.|$)/.test(operator.name))) return [];
  const argument = (wanted: string): Expression | undefined => match.find(([{ name }]) => name === wanted)?.[1];
  const [node, db] = [argument(isBuilder ? "table" : "sql"), argument("db")];
  const parts = node?.kind === "Template" ? node.parts : node?.kind === "Literal" ? [node.value] : [];
  if (!node || parts.length === 0) return [];
  // Raw SQL may bring any name, or the keyword that seems to be missing.
  if (node.kind === "Template" && point.unit.source.slice(node).includes("sql.raw")) return [];
  const text = parts.map((part) => (typeof part === "string" ? part : HOLE)).join("");
  const name = db ? values.get(db)?.value : "";
  return [
    {
      site: point.unit.site(node),
      tokens: sqlTokensOf(isBuilder ? `SELECT * FROM ${text}` : text),
      connection: typeof name === "string" ? name : undefined,
      isCaught: point.caught,
    },
  ];
}

/** The columns that a write of `@Query` may set, as a statement that reads them. */
function writeOf(facts: Facts, fact: CallFact): ScannedStatement[] {
  const columns = fact.operator.name.startsWith("Query.") ? argumentFor(fact, "columns") : undefined;
  const start = columns && chainBefore(facts, fact)[0];
  const [table] = start ? statementOf(start) : [];
  if (!table || !columns || !isList(columns.value)) return [];
  const names = columns.value.filter((name) => typeof name === "string" && /^[a-z_]\w*$/.test(name)) as string[];
  const tokens = [...sqlTokensOf(`SELECT ${[...names, "*"].join(", ")}`), ...table.tokens.slice(2)];
  return [{ ...table, site: fact.point.unit.site(columns.node), tokens, isColumnList: true }];
}

/** The tables that each connection's setup script creates. A database server ignores the script, so it is left out. */
function setupsOf({ directives, namedFiles }: Facts): Map<string, { tables: Tables; site: Site }> {
  const setups = new Map<string, { tables: Tables; site: Site }>();
  for (const fact of directives.filter(({ node }) => node.name === "database")) {
    const { keys } = fact.settings();
    const [setup, url, name = ""] = [keys?.get("setup"), keys?.get("url")?.value, fact.args[0]?.value];
    if (typeof name !== "string" || typeof setup?.value !== "string") continue;
    if (typeof url === "string" && /^(postgres|mysql|mariadb)/.test(url)) continue;
    const tables: Tables = new Map();
    addTables(tables, sqlTokensOf(namedFiles.read(setup.site.source.folder, setup.value) ?? ""));
    if (tables.size > 0) setups.set(name, { tables, site: setup.site });
  }
  return setups;
}

/** A word in capitals with two letters swapped or one left out, in a statement that lacks the keyword itself. */
function misspeltKeyword(tokens: readonly SqlToken[]): { written: string; meant: string } | undefined {
  const words = new Set(tokens.map(sqlKeyword));
  const sorted = (word: string): string => word.split("").sort().join("");
  // Where every name is in capitals, a name cannot be told from a keyword.
  const hasCase = tokens.some(({ kind, text }) => kind === "word" && /[a-z]/.test(text));
  for (const { kind, text } of hasCase ? tokens : tokens.slice(0, 1)) {
    if (kind !== "word" || !/^[A-Z]{4,6}$/.test(text) || text === "VALUE" || text === "HERE") continue;
    const meant = KEYWORDS.find(
      (each) =>
        !words.has(each) &&
        editDistance(text, each, 1) === 1 &&
        (text.length < each.length || sorted(text) === sorted(each)),
    );
    if (meant) return { written: text, meant };
  }
  return undefined;
}

/**
 * Finds an INSERT with different numbers of columns and values. A single value may be a list that expands, so it
 * passes.
 */
function unevenInsert(tokens: readonly SqlToken[]): { columns: number; values: number } | undefined {
  const open = tokens.findIndex(({ text }) => text === "(");
  if (!tokens[0] || sqlKeyword(tokens[0]) !== "INSERT" || open < 0) return undefined;
  const columns = listAt(tokens, open);
  const next = tokens[columns.end];
  if (!next || sqlKeyword(next) !== "VALUES" || tokens[columns.end + 1]?.text !== "(") return undefined;
  const { count } = listAt(tokens, columns.end + 1);
  const isComputed = tokens.slice(open, columns.end).some(({ kind }) => kind === "hole");
  return count > 1 && count !== columns.count && !isComputed ? { columns: columns.count, values: count } : undefined;
}

/** How many items the brackets that open at `start` hold, and the index after them. */
function listAt(tokens: readonly SqlToken[], start: number): { count: number; end: number } {
  let [count, depth, end] = [1, 0, start];
  do {
    const { kind, text = "" } = tokens[end++] ?? {};
    if (kind !== "symbol") continue;
    if (text === "(" || text === "[") depth++;
    else if (text === ")" || text === "]") depth--;
    else if (text === "," && depth === 1) count++;
  } while (depth > 0 && end < tokens.length);
  return { count, end };
}
