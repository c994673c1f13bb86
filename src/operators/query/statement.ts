/** From SQL with interpolations and `?` to one statement for a dialect, in which every value is bound. */
import type { DatabaseStatement, SqlDialect } from "../../evaluate/adapters/database.js";
import type { Call, Piece } from "../../evaluate/operator.js";
import { Bytes, Callable, describeType, Handle, isDict, isList, textOf, type Value } from "../../evaluate/value.js";
import type { Fault } from "../../source/fault.js";
import { SqlFragment } from "./fragment.js";
import { type Outline, outline } from "./outline.js";
import { HOLE, isCode, keyword, quoteName, scan, type Token, unescape } from "./scanner.js";

type Hole = Exclude<Piece, string>;
type Parameter = DatabaseStatement["params"][number];

export interface Prepared extends Outline {
  readonly sql: string;
  readonly params: readonly Parameter[];
  /** A likely reason, should the database refuse it. */
  readonly hint: string | undefined;
}

const NAME_HINT =
  "Values are bound, so they cannot be names or keywords. For a name, write `${@sql.identifier(name)}`.";
const CONTROLS_TRANSACTION = /^(BEGIN|START|COMMIT|END|ROLLBACK|ABORT|SAVEPOINT|RELEASE)$/;

/** @param pieces and `args` hold no secrets */
export function prepare(call: Call, dialect: SqlDialect, pieces: readonly Piece[], args: readonly Value[]): Prepared {
  const holes: Hole[] = [];
  let text = "";
  for (const piece of pieces) {
    const written = typeof piece === "string" ? piece : rawText(piece.value);
    if (written?.includes(HOLE)) throw call.fail("argument", "SQL cannot hold a NUL character", { at: "sql" });
    if (written === undefined) holes.push(piece as Hole);
    text += written ?? HOLE;
  }
  const tokens = oneStatement(call, scan(text, dialect));
  const writer = new Writer(call, dialect, tokens.filter(isCode), holes, args);
  const sql = writer.writeAll(tokens);
  // The second scan sees identifiers and bound strings as the database will.
  const summary = outline(holes.length > 0 ? scan(sql, dialect) : tokens);
  if (CONTROLS_TRANSACTION.test(summary.verb)) {
    throw call.fail("database", "A query cannot begin or end a transaction, because connections are shared", {
      hint: "Write `@db.transaction(() => { … })`.",
    });
  }
  return { ...summary, sql, params: writer.params, hint: writer.hint };
}

function rawText(value: Value): string | undefined {
  return value instanceof SqlFragment && value.kind === "raw" ? value.text : undefined;
}

/** The tokens before the `;` that ends the statement. */
function oneStatement(call: Call, tokens: Token[]): Token[] {
  const last = tokens.at(-1);
  if (last?.unclosed) {
    throw call.fail("database", `A ${last.kind === "name" ? "quoted name" : last.kind} in the SQL is not closed`, {
      at: "sql",
    });
  }
  const code = tokens.filter(isCode);
  const opening = code.slice(0, 3).map(keyword).join(" ");
  const hasBody =
    /^CREATE (TEMP |TEMPORARY )?TRIGGER/.test(opening) && code.some((token) => keyword(token) === "BEGIN");
  const end = code.findIndex(
    (token, at) => token.text === ";" && (!hasBody || (keyword(code[at - 1]) === "END" && code[at - 2]?.text === ";")),
  );
  if (code.length === 0 || end === 0) throw call.fail("argument", "The SQL is empty", { at: "sql" });
  const terminator = code[end];
  if (!terminator) return tokens;
  if (code.slice(end).every((token) => token.text === ";")) return tokens.slice(0, tokens.indexOf(terminator));
  throw call.fail("database", "A query runs one statement, and this SQL has several", {
    at: "sql",
    hint: 'Give each statement its own `@query`, or put them in a script for `#database { setup: "…" }`.',
  });
}

/** Rewrites the tokens of a statement in order, and gathers what they bind. */
class Writer {
  readonly params: Parameter[] = [];
  hint: string | undefined;
  private readonly args: readonly Value[];
  /** Tokens that a later one has given another text. */
  private readonly revised = new Map<Token | undefined, string>();
  private position = -1;
  private nextHole = 0;
  private nextArg = 0;

  constructor(
    private readonly call: Call,
    private readonly dialect: SqlDialect,
    private readonly code: readonly Token[],
    private readonly holes: readonly Hole[],
    given: readonly Value[],
  ) {
    const places = code.flatMap((token, at) => (token.kind === "placeholder" ? [at] : []));
    const [first] = given;
    const listed = given.length === 1 && isList(first) ? first : given;
    const isOneInList = places.length === 1 && this.isInList(places[0] ?? 0) && !isList(listed[0]);
    this.args = isOneInList ? given : listed;

    const native = code.find((token) => token.kind === "native-placeholder");
    if (native) {
      throw call.fail("argument", `The SQL has the placeholder ${call.show(native.text)}, which nothing fills`, {
        at: "sql",
        hint: "Write `?` and pass the value after the SQL, or interpolate it with `${…}`.",
      });
    }
    if (places.length !== this.args.length) {
      const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? "" : "s"}`;
      const [wanted, found] = [count(places.length, "placeholder"), count(this.args.length, "value")];
      throw call.fail("argument", `The SQL has ${wanted}, but is given ${found}`, {
        hint: "Pass one value for each `?` outside SQL strings and comments.",
      });
    }
  }

  writeAll(tokens: readonly Token[]): string {
    const texts = tokens.map((token) => this.write(token));
    return tokens.map((token, index) => this.revised.get(token) ?? texts[index]).join("");
  }

  private write(token: Token): string {
    if (isCode(token)) this.position++;
    if (token.kind === "placeholder") return this.bindInPlace(this.args[this.nextArg++] ?? null, undefined);
    if (!token.text.includes(HOLE)) return token.text;
    const holes = this.holes.slice(this.nextHole, (this.nextHole += token.text.split(HOLE).length - 1));
    const [hole] = holes;
    if (token.kind === "comment" || !hole) return " ";
    if (token.kind === "string") return this.bind(this.fillString(token, holes), hole);
    if (token.kind === "name") throw this.fail("A value cannot stand in a quoted name", hole, NAME_HINT);
    return this.bindInPlace(hole.value, hole);
  }

  private bindInPlace(value: Value, hole: Hole | undefined): string {
    if (value instanceof SqlFragment) {
      if (value.kind === "identifier") return quoteName(value.text, this.dialect);
      throw this.fail("`@sql.raw` cannot fill a `?`", hole, "Interpolate it with `${@sql.raw(…)}`.");
    }
    // A database would take this as a constant, and silently not sort.
    if (this.isSortKey()) throw this.fail("A value cannot choose the column to sort or group by", hole, NAME_HINT);
    if (/^(FROM|JOIN|INTO|UPDATE|TABLE|\.)$/.test(this.keywordAt(-1)) || this.position === 0) this.hint = NAME_HINT;
    if (!isList(value) || !this.isInList(this.position)) return this.bind(value, hole);
    return value.length === 0 ? this.emptyList() : value.map((item) => this.bind(item, hole)).join(", ");
  }

  private emptyList(): string {
    if (this.dialect !== "postgres") return "SELECT NULL WHERE 1 = 0";
    // PostgreSQL would take that NULL for text. An array literal gets its type from the other side.
    const negated = this.keywordAt(-3) === "NOT";
    if (negated) this.revised.set(this.code[this.position - 3], "");
    this.revised.set(this.code[this.position - 2], negated ? "<> ALL" : "= ANY");
    return "'{}'";
  }

  private bind(value: Value, hole: Hole | undefined): string {
    if (value instanceof Bytes) return this.bind(value.toData(), hole);
    if (typeof value === "string" && value.includes(HOLE)) {
      throw this.fail("Text with a NUL character cannot be sent to a database", hole);
    }
    this.params.push(typeof value === "object" && value !== null ? this.toJson(value, hole) : value);
    const mark = this.dialect === "postgres" ? `$${this.params.length}` : "?";
    // The spaces keep an interpolation from joining its neighbours into another token, as in `?1`.
    return hole ? ` ${mark} ` : mark;
  }

  private toJson(value: Value, hole: Hole | undefined): string {
    if (value instanceof Callable) throw this.fail("A function cannot be sent to a database", hole);
    if (value instanceof Handle) return this.toJson(value.toData(), hole);
    this.call.charge(1);
    let json: string;
    if (isList(value)) json = `[${value.map((item) => this.toJson(item, hole)).join(",")}]`;
    else if (isDict(value)) {
      json = `{${[...value].map(([key, item]) => `${JSON.stringify(key)}:${this.toJson(item, hole)}`).join(",")}}`;
    } else json = typeof value === "bigint" ? String(value) : JSON.stringify(value);
    this.call.reserve("stringSize", json.length);
    return json;
  }

  private fillString(token: Token, holes: readonly Hole[]): string {
    const stretches = (token.content ?? "").split(HOLE).map((stretch, index) => {
      const written = unescape(stretch, token, this.dialect);
      const hole = holes[index];
      if (written === undefined) {
        throw this.fail("An `E'…'` string with escapes cannot hold a value", holes[0], "Join the two with `||`.");
      }
      if (!hole) return written;
      const text = hole.value instanceof SqlFragment ? hole.value.text : textOf(hole.value);
      if (text !== undefined) return written + text;
      throw this.call.fail("type", `Cannot put ${describeType(hole.value)} into a SQL string`, {
        at: hole.span,
        hint: "Leave out the SQL quotes, to bind the value as it is.",
      });
    });
    return stretches.join("");
  }

  /** True for the whole content of `IN (…)`. */
  private isInList(at: number): boolean {
    return [at - 2, at - 1, at + 1].map((index) => keyword(this.code[index])).join("") === "IN()";
  }

  private isSortKey(): boolean {
    const endsKey =
      this.position === this.code.length - 1 ||
      /^([,);]|ASC|DESC|NULLS|COLLATE|LIMIT|HAVING|ORDER)$/.test(this.keywordAt(1));
    return endsKey && this.keywordAt(-1) === "BY";
  }

  private keywordAt(offset: number): string {
    return keyword(this.code[this.position + offset]);
  }

  private fail(message: string, hole: Hole | undefined, hint?: string): Fault {
    return this.call.fail("argument", message, { at: hole?.span, hint });
  }
}
