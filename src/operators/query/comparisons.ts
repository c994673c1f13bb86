/** Which bound values a statement compares, and with what, read from its text alone. */
import type { Comparison, ValueUsage } from "../../evaluate/host/adapters/database.js";
import { nest, type Term, word, words } from "./outline.js";
import { isCode, type SqlToken } from "./scanner.js";

const EQUALITIES = words("= <> != <=>");
const ORDERINGS = words("< <= > >=");
/** What stands before an operand without being a part of it. */
const BEFORE_OPERAND = words(
  "SELECT DISTINCT WHERE ON HAVING AND OR XOR NOT CASE WHEN THEN ELSE BY RETURNING , || = <> != <=>",
);
/** Words that make the operand before them a part of a larger one. */
const CONTINUES_OPERAND = words("DIV MOD AT COLLATE");
const AFTER_TABLES = words(
  "WHERE SET GROUP HAVING WINDOW ORDER LIMIT UNION INTERSECT EXCEPT VALUES SELECT FOR DUPLICATE INTO RETURNING",
);
const MODIFIERS = words("LOW_PRIORITY IGNORE LATERAL");
const AFTER_ASSIGNMENTS = words("WHERE FROM ON RETURNING ORDER LIMIT WHEN");
/** Functions that give one of their arguments as it is, each with the index of the first such argument. */
const PASSES_ON: Readonly<Record<string, number>> = { COALESCE: 0, IFNULL: 0, NVL: 0, NULLIF: 0, IF: 1 };

/** @param tokens of the statement as it is sent */
export function comparisonsIn(tokens: readonly SqlToken[]): Omit<ValueUsage, "arrays"> {
  const finder = new Finder(tokens.filter(isCode));
  return { comparisons: finder.comparisons, tables: [...finder.tables] };
}

class Finder {
  readonly comparisons = new Map<number, Comparison>();
  readonly tables = new Set<string>();
  private readonly indexes = new Map<Term | undefined, number>();
  /** What a subquery or the select list calls by another name: the column, if it is one. */
  private readonly aliases = new Map<string | undefined, string | undefined>();

  constructor(code: readonly SqlToken[]) {
    // Only an outer query and `HAVING` can see an alias.
    const seesAliases = code.filter((token) => /^(SELECT|HAVING)$/.test(word(token))).length > 1;
    code.forEach((token, at) => {
      if (token.kind.endsWith("placeholder")) this.indexes.set(token, this.indexes.size);
      if (!seesAliases || word(token) !== "AS") return;
      const isColumn = /^(SELECT|DISTINCT|[,.])$/.test(word(code[at - 2]));
      this.aliases.set(nameOf(code[at + 1]), isColumn ? nameOf(code[at - 1]) : undefined);
    });
    this.visit(nest(code), false);
  }

  /** @param isJoin the terms are tables in parentheses */
  private visit(terms: Term[], isJoin: boolean): void {
    let [isStatement, inTables, wantsTable, inAssignments, assigns] = [false, isJoin, isJoin, false, false];
    terms.forEach((term, at) => {
      const text = word(term);
      if (MODIFIERS.has(text)) return;
      if (Array.isArray(term)) this.visit(term, wantsTable && !/^(SELECT|WITH|VALUES)$/.test(word(term[0])));
      else if (wantsTable && nameOf(term) !== undefined) this.tables.add(qualifiedName(terms, at));

      isStatement ||= /^(SELECT|UPDATE|DELETE|INSERT|REPLACE)$/.test(text);
      const previous = word(terms[at - 1]);
      const updatesDuplicate = text === "UPDATE" && previous === "KEY";
      const opensTables =
        (isStatement && text === "FROM" && previous !== "DISTINCT") ||
        (inTables && text === "USING" && !Array.isArray(terms[at + 1])) ||
        /^(STRAIGHT_)?JOIN$/.test(text) ||
        (text === "UPDATE" && !/^(KEY|FOR|DO)$/.test(previous));
      inTables = opensTables || (inTables && !AFTER_TABLES.has(text));
      wantsTable = opensTables || (inTables && text === ",");
      const opensAssignments = text === "SET" || updatesDuplicate;
      inAssignments = opensAssignments || (inAssignments && !AFTER_ASSIGNMENTS.has(text));
      if (opensAssignments || text === ",") assigns = inAssignments;

      if (text === "=" && assigns) assigns = false;
      else this.examine(terms, at);
    });
  }

  private examine(terms: Term[], at: number): void {
    const [text, next] = [word(terms[at]), terms[at + 1]];
    if (EQUALITIES.has(text) || ORDERINGS.has(text)) {
      // The `>` of `->` and `@>` compares nothing.
      if (!isSymbol(terms[at - 1])) this.compare(before(terms, at), after(terms, at), EQUALITIES.has(text));
    } else if (text === "BETWEEN") {
      const low = after(terms, at);
      const and = at + 1 + low.length;
      for (const bound of word(terms[and]) === "AND" ? [low, after(terms, and)] : [low]) {
        this.compare(before(terms, at), bound, false);
      }
    } else if (text === "IN" && Array.isArray(next)) {
      const subject = before(terms, at);
      for (const item of word(next[0]) === "SELECT" ? [[next]] : split(next)) this.compare(subject, item, true);
    } else if (text === "FROM" && word(terms[at - 1]) === "DISTINCT") {
      this.compare(before(terms, at - (word(terms[at - 2]) === "NOT" ? 3 : 2)), after(terms, at), true);
    } else if (/^(NULLIF|FIELD)$/.test(text) && Array.isArray(next)) {
      const [subject = [], ...items] = split(next);
      // NULLIF gives its first argument, which must keep its type.
      for (const item of items) this.note(item, subject, true);
    } else if (text === "WHEN" && word(terms[0]) === "CASE" && word(terms[1]) !== "WHEN") {
      const [subject, option] = [after(terms, 0), after(terms, at)];
      this.note(option, subject, true);
      // PostgreSQL settles the subject's type before it looks at the options, as it does for a value in a subquery.
      this.note([subject], option, true);
    }
  }

  private compare(left: Term[], right: Term[], isEquality: boolean): void {
    const [lefts, rights] = [rowOf(left), rowOf(right)];
    const pairs = lefts.length === rights.length ? lefts.map((each, at) => [each, rights[at]]) : [[left, right]];
    for (const [one = [], other = []] of pairs) {
      this.note(one, other, isEquality);
      this.note(other, one, isEquality);
    }
  }

  private note(operand: Term[], other: Term[], isEquality: boolean): void {
    const indexes = this.valuesOf(operand);
    if (indexes.length === 0) return;
    const name = columnOf(other);
    const [first] = other;
    const isLiteral = other.length === 1 && !Array.isArray(first) && name === undefined;
    const comparison = {
      isEquality,
      takesType: operand.length === 1 && this.indexes.has(operand[0]) && !isLiteral && !this.valuesOf(other).length,
      column: name !== undefined && this.aliases.has(name) ? this.aliases.get(name) : name,
      isJson: word(first) === "JSON_EXTRACT" || (word(other.at(-3)) === "-" && word(other.at(-2)) === ">"),
    };
    for (const index of indexes) this.comparisons.set(index, comparison);
  }

  /** The bound values that an expression may give unchanged. */
  private valuesOf(operand: Term[]): number[] {
    const [first, second] = operand;
    const all = (parts: Term[][]): number[] => parts.flatMap((part) => this.valuesOf(part));
    if (operand.length === 2 && Array.isArray(second)) {
      const start = PASSES_ON[word(first)];
      return start === undefined ? [] : all(split(second).slice(start));
    }
    if (operand.length !== 1) return [];
    if (!Array.isArray(first)) return [this.indexes.get(first) ?? []].flat();
    const opens = { CASE: /^(THEN|ELSE)$/, SELECT: /^SELECT$/ }[word(first[0])];
    return all(opens ? first.flatMap((term, at) => (opens.test(word(term)) ? [after(first, at)] : [])) : split(first));
  }
}

function isSymbol(term: Term | undefined): boolean {
  return term !== undefined && !Array.isArray(term) && term.kind === "symbol";
}

/** The operand that ends at a comparison, or at the `NOT` of `NOT IN`. */
function before(terms: Term[], at: number): Term[] {
  const end = word(terms[at - 1]) === "NOT" ? at - 1 : at;
  let start = end;
  while (start > 0 && !BEFORE_OPERAND.has(word(terms[start - 1])) && !isDoubleAnd(terms, start - 2)) start--;
  return terms.slice(start, end);
}

/** The operand that starts after a comparison. */
function after(terms: Term[], at: number): Term[] {
  let end = at + 2;
  for (; end < terms.length; end++) {
    const [last, next] = [terms[end - 1], terms[end]];
    if (word(next) === "," || EQUALITIES.has(word(next)) || isDoubleAnd(terms, end)) break;
    const joins = [last, next].some((term) => isSymbol(term) || CONTINUES_OPERAND.has(word(term)));
    if (word(next) === "||" || !(joins || (Array.isArray(next) && nameOf(last) !== undefined))) break;
  }
  return terms.slice(at + 1, end);
}

function isDoubleAnd(terms: Term[], at: number): boolean {
  return word(terms[at]) === "&" && word(terms[at + 1]) === "&";
}

function split(terms: Term[]): Term[][] {
  const parts: Term[][] = [[]];
  for (const term of terms) {
    if (word(term) === ",") parts.push([]);
    else parts.at(-1)?.push(term);
  }
  return parts;
}

/** The items of `(a, b)`, or else the operand alone. */
function rowOf(operand: Term[]): Term[][] {
  const [only] = operand;
  const isRow = operand.length === 1 && Array.isArray(only) && !/^(SELECT|WITH|CASE)$/.test(word(only[0]));
  return isRow ? split(only) : [operand];
}

function nameOf(term: Term | undefined): string | undefined {
  if (term === undefined || Array.isArray(term)) return undefined;
  return (term.kind === "word" ? term.text : term.kind === "name" ? term.content : undefined)?.toLowerCase();
}

/** `name` or `table.name` */
function columnOf(operand: Term[]): string | undefined {
  const isPath = operand.every((term, at) => (at % 2 === 1 ? word(term) === "." : nameOf(term) !== undefined));
  return isPath && !/^(NULL|TRUE|FALSE)$/.test(word(operand[0])) ? nameOf(operand.at(-1)) : undefined;
}

function qualifiedName(terms: Term[], at: number): string {
  const hasSchema = word(terms[at + 1]) === "." && nameOf(terms[at + 2]) !== undefined;
  return (terms.slice(at, at + (hasSchema ? 3 : 1)) as SqlToken[]).map(({ text }) => text).join("");
}
