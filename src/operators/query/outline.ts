/** What a statement does and how many rows it promises, read from its text alone. */
import { isCode, sqlKeyword, type SqlToken } from "./scanner.js";

/** A token, or all that stands in a pair of parentheses or between `CASE` and `END`. */
export type Term = SqlToken | Term[];

export interface SqlOutline {
  /** In capitals, and after any `WITH` clause. */
  readonly verb: string;
  readonly writes: boolean;
  readonly oneRow: boolean;
}

export const words = (list: string): ReadonlySet<string> => new Set(list.split(" "));

const CHANGES_ROWS = words("INSERT UPDATE DELETE REPLACE MERGE");
const CHANGES_SCHEMA = words("CREATE DROP ALTER TRUNCATE VACUUM REINDEX ANALYZE GRANT REVOKE");
const COMPOUNDS = words("UNION INTERSECT EXCEPT");
const CLAUSES = words("FROM WHERE GROUP HAVING WINDOW ORDER LIMIT OFFSET FETCH FOR");
const AGGREGATES = words(
  "COUNT SUM AVG MIN MAX TOTAL MEDIAN MODE GROUP_CONCAT STRING_AGG ARRAY_AGG ANY_VALUE EVERY BOOL_AND BOOL_OR " +
    "BIT_AND BIT_OR BIT_XOR STD STDDEV STDDEV_POP STDDEV_SAMP VARIANCE VAR_POP VAR_SAMP CORR COVAR_POP COVAR_SAMP " +
    "PERCENTILE PERCENTILE_CONT PERCENTILE_DISC JSON_AGG JSONB_AGG JSON_OBJECT_AGG JSONB_OBJECT_AGG JSON_ARRAYAGG " +
    "JSON_OBJECTAGG JSON_GROUP_ARRAY JSON_GROUP_OBJECT JSONB_GROUP_ARRAY JSONB_GROUP_OBJECT XMLAGG",
);
const LISTING_PRAGMAS = /^(\w+_(X?INFO|LIST)|FOREIGN_KEY_CHECK|COMPILE_OPTIONS)$/;
const SHOW_SCOPES = words("FULL EXTENDED GLOBAL SESSION LOCAL OPEN STORAGE");
const LISTINGS = words(
  "ALL TABLES TABLE DATABASES SCHEMAS COLUMNS FIELDS INDEX INDEXES KEYS VARIABLES STATUS PROCESSLIST GRANTS PRIVILEGES " +
    "ENGINES PLUGINS TRIGGERS EVENTS PROCEDURE FUNCTION WARNINGS ERRORS COLLATION CHARACTER CHARSET BINARY BINLOG " +
    "RELAYLOG REPLICAS PROFILE PROFILES",
);
const NOT_FUNCTIONS = words("ANY SOME ALL IN IS NOT LIKE BETWEEN");
const ARITHMETIC = words("+ - * / % || , ::");
/** Deeper parentheses are not looked into, which bounds the recursion. */
const DEEPEST = 100;

export function outline(tokens: readonly SqlToken[]): SqlOutline {
  let terms = nest(tokens.filter((token) => isCode(token) && token.text !== ";"));
  while (terms.length === 1 && Array.isArray(terms[0])) terms = terms[0];
  if (word(terms[0]) === "WITH") {
    const main = terms.findIndex((term) => /^(SELECT|VALUES)$/.test(word(term)) || CHANGES_ROWS.has(word(term)));
    terms = terms.slice(Math.max(main, 0));
  }
  const verb = word(terms[0]);
  const writes = CHANGES_ROWS.has(verb) || CHANGES_SCHEMA.has(verb);
  return { verb, writes, oneRow: !writes && verb !== "EXPLAIN" && promisesOneRow(terms) };
}

function promisesOneRow(terms: Term[]): boolean {
  const clauses = splitClauses(terms);
  if (limitsToOne(clauses)) return true;
  if (listsRows(terms)) return false;
  if (Array.isArray(terms[0]) || terms.some((term) => COMPOUNDS.has(word(term)))) return false;
  const from = clauses.get("FROM");
  if (!from) return true;
  if (!clauses.has("GROUP") && hasAggregate(clauses.get("") ?? [])) return true;
  const oneTable = from.every((term) => !Array.isArray(term) && !/^(,|JOIN|STRAIGHT_JOIN)$/.test(word(term)));
  return oneTable && requiresId(clauses.get("WHERE") ?? []);
}

export function word(term: Term | undefined): string {
  return Array.isArray(term) ? "" : sqlKeyword(term);
}

export function nest(tokens: readonly SqlToken[]): Term[] {
  const top: Term[] = [];
  const open: { terms: Term[]; closer: string }[] = [];
  for (const token of tokens) {
    const text = sqlKeyword(token);
    const inner = open.at(-1);
    if (text === inner?.closer) open.pop();
    else if (text === "(" || text === "CASE") {
      const terms: Term[] = text === "CASE" ? [token] : [];
      if (open.length < DEEPEST) (inner?.terms ?? top).push(terms);
      open.push({ terms, closer: text === "(" ? ")" : "END" });
    } else (inner?.terms ?? top).push(token);
  }
  return top;
}

/** By the word that opens each. What stands before the first is under "". */
function splitClauses(terms: Term[]): Map<string, Term[]> {
  let clause: Term[] = [];
  const clauses = new Map([["", clause]]);
  terms.forEach((term, index) => {
    // As in `IS DISTINCT FROM`, `WITHIN GROUP`, `t.offset` and `AS window`.
    const opens = CLAUSES.has(word(term)) && !/^(DISTINCT|WITHIN|AS|SELECT|WHERE|[.,])$/.test(word(terms[index - 1]));
    if (opens) clauses.set(word(term), (clause = []));
    else clause.push(term);
  });
  return clauses;
}

/** True for a statement that gives a table's worth of rows without a `FROM`. `SHOW timezone` gives one. */
function listsRows(terms: Term[]): boolean {
  const [verb, ...rest] = terms.map(word);
  if (verb === "TABLE") return true;
  if (verb === "VALUES") return rest.includes(",");
  if (verb === "PRAGMA") return LISTING_PRAGMAS.test(rest[rest[1] === "." ? 2 : 0] ?? "");
  // `DESCRIBE users email` is about one column.
  if (verb === "DESCRIBE" || verb === "DESC")
    return terms.length !== (rest[1] === "." ? 5 : 3) || !isExact(terms.at(-1));
  if (verb !== "SHOW" || !LISTINGS.has(rest.find((each) => !SHOW_SCOPES.has(each)) ?? "")) return false;
  return !(/ (LIKE|WHERE VARIABLE_NAME =) $/.test(rest.join(" ")) && isExact(terms.at(-1)));
}

/** A name, or a pattern with no `%`. */
function isExact(term: Term | undefined): boolean {
  return term !== undefined && !Array.isArray(term) && !term.text.includes("%");
}

function limitsToOne(clauses: Map<string, Term[]>): boolean {
  const spelled = (name: string): string =>
    (clauses.get(name) ?? []).map((term) => (Array.isArray(term) ? "()" : term.text)).join(" ");
  return /^(.* , )?1$/.test(spelled("LIMIT")) || /^(FIRST|NEXT) (1 )?ROWS? ONLY$/i.test(spelled("FETCH"));
}

function isSubquery(terms: Term[]): boolean {
  return /^(SELECT|WITH|VALUES)$/.test(word(terms[0]));
}

function hasAggregate(terms: Term[]): boolean {
  return terms.some((term, index) => {
    if (Array.isArray(term)) return !isSubquery(term) && hasAggregate(term);
    const args = terms[index + 1];
    if (!AGGREGATES.has(word(term)) || !Array.isArray(args)) return false;
    // With several arguments, SQLite's `min` and `max` compare within one row.
    if (/^(MIN|MAX)$/.test(word(term)) && args.some((arg) => word(arg) === ",")) return false;
    let next = index + 2;
    if (word(terms[next]) === "WITHIN") next += 3;
    if (word(terms[next]) === "FILTER") next += 2;
    return word(terms[next]) !== "OVER";
  });
}

function requiresId(condition: Term[]): boolean {
  if (isSubquery(condition) || condition.some((term) => /^(X?OR|CASE)$/.test(word(term)))) return false;
  return conjuncts(condition).some((terms) => {
    if (terms.length === 1 && Array.isArray(terms[0])) return requiresId(terms[0]);
    const equals = terms.findIndex((term) => /^==?$/.test(word(term)));
    const [left, right] = [terms.slice(0, equals), terms.slice(equals + 1)];
    return equals > 0 && ((isId(left) && isOneValue(right)) || (isId(right) && isOneValue(left)));
  });
}

function conjuncts(condition: Term[]): Term[][] {
  const all: Term[][] = [[]];
  let inBetween = false;
  for (const term of condition) {
    if (word(term) === "AND" && !inBetween) all.push([]);
    else all.at(-1)?.push(term);
    if (word(term) === "AND" || word(term) === "BETWEEN") inBetween = word(term) === "BETWEEN";
  }
  return all;
}

/** `id`, `"id"` or `t.id` */
function isId(terms: Term[]): boolean {
  const last = terms.at(-1);
  if (!last || Array.isArray(last) || !terms.every((term, index) => index % 2 === 0 || word(term) === "."))
    return false;
  return (last.kind === "name" ? last.content?.toUpperCase() : word(last)) === "ID";
}

/** True when the expression names no column, so that it is the same for every row. */
function isOneValue(terms: Term[]): boolean {
  return terms.every((term, index) => {
    if (Array.isArray(term)) return isSubquery(term) || isOneValue(term);
    if (term.kind === "symbol") return ARITHMETIC.has(term.text);
    if (term.kind !== "word") return term.kind !== "name";
    if (/^(NULL|AS)$/.test(word(term)) || /^(AS|::)$/.test(word(terms[index - 1]))) return true;
    return Array.isArray(terms[index + 1]) && !NOT_FUNCTIONS.has(word(term));
  });
}
