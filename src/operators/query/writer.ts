/** Puts the values of a statement in their places, as its dialect needs them. */
import type { BoundValue, SqlDialect } from "../../evaluate/host/adapters/database.js";
import type { Call, Piece } from "../../evaluate/host/operator.js";
import { Bytes, describeType, isList, textOf, type Value } from "../../evaluate/values/value.js";
import type { Fault } from "../../source/fault.js";
import { toArray, toJson } from "./encoding.js";
import { SqlFragment } from "./fragment.js";
import { INTERVAL_HINTS, NAME_HINT } from "./hints.js";
import { HOLDS_NUL } from "./refused-values.js";
import { HOLE, isCode, quoteName, sqlKeyword, type SqlToken, unescape } from "./scanner.js";
import { SqlBytes, SqlTimestamp } from "./typed-values.js";

export type Hole = Exclude<Piece, string>;

const INTERVAL_UNIT = /^(MICROSECOND|SECOND|MINUTE|HOUR|DAY|WEEK|MONTH|QUARTER|YEAR)(_|$)|^[-+*/]$/;

/** Rewrites the tokens of a statement in order, and gathers what they bind. */
export class SqlWriter {
  readonly params: BoundValue[] = [];
  readonly arrays = new Map<number, { plain: string; json: string }>();
  hint: string | undefined;
  private readonly args: readonly Value[];
  /** New text for tokens that were already written, when a later token changes how they must be spelled. */
  private readonly revised = new Map<SqlToken | undefined, string>();
  private position = -1;
  private nextHole = 0;
  private nextArg = 0;

  constructor(
    private readonly call: Call,
    private readonly dialect: SqlDialect,
    private readonly code: readonly SqlToken[],
    private readonly holes: readonly Hole[],
    given: readonly Value[],
  ) {
    const places = code.flatMap((token, at) => (token.kind === "placeholder" ? [at] : []));
    const [first] = given;
    const listed = given.length === 1 && isList(first) ? first : given;
    const [place = 0, [item]] = [places[0], listed];
    // A list of one value is the list of all the values, if that value is an array already.
    const holdsArray = listed.length === 1 && (item === null || (typeof item === "string" && /^\{.*\}$/s.test(item)));
    const takesList = this.isInList(place) || (this.takesArray(place) && !holdsArray);
    this.args = places.length === 1 && takesList && !isList(item) ? given : listed;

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
        hint:
          places.length === 1 && this.args !== given
            ? "A list on its own is taken as the list of all the values. To bind it as one, write `[list]`, or `${list}` in the SQL."
            : "Pass one value for each `?` outside SQL strings and comments.",
      });
    }
  }

  writeAll(tokens: readonly SqlToken[]): string {
    const texts = tokens.map((token) => this.write(token));
    return tokens.map((token, index) => this.revised.get(token) ?? texts[index]).join("");
  }

  private write(token: SqlToken): string {
    if (isCode(token)) this.position++;
    if (token.kind === "placeholder") return this.bindInPlace(this.args[this.nextArg++] ?? null, undefined);
    if (!token.text.includes(HOLE)) return token.text;
    const holes = this.holes.slice(this.nextHole, (this.nextHole += token.text.split(HOLE).length - 1));
    const [hole] = holes;
    if (token.kind === "comment" || !hole) return " ";
    if (token.kind === "string") {
      this.explainMisplaced(hole);
      return this.bind(this.fillString(token, holes), hole);
    }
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
    if (/^(FROM|JOIN|INTO|UPDATE|TABLE|SET|\.)$/.test(this.keywordAt(-1)) || this.position === 0) this.hint = NAME_HINT;
    this.explainMisplaced(hole);
    if (!isList(value)) return this.bind(value, hole);
    if (this.dialect === "postgres" && this.takesArray(this.position)) {
      return this.bind(toArray(this.call, value, "plain", hole?.span), hole);
    }
    if (!this.isInList(this.position) && !this.anyAsIn()) return this.bind(value, hole);
    return value.length === 0 ? this.emptyList() : value.map((item) => this.bind(item, hole)).join(", ");
  }

  /**
   * Explains a value in a place where databases accept no bound value, although other libraries paste one into the SQL.
   */
  private explainMisplaced(hole: Hole | undefined): void {
    const [before, after] = [this.keywordAt(-1), this.keywordAt(1)];
    if (before === "SET" && after !== "=" && /^(UPDATE|INSERT|REPLACE)$/.test(sqlKeyword(this.code[0]))) {
      throw this.call.fail("database", "A value cannot stand for the assignments after `SET`", {
        at: hole?.span,
        hint: 'Write `SET name = ?` for each column. To write an object, use `@Query(table).where(…).update(object, columns: ["name"])` or `insert`.',
      });
    }
    if (before === "INTERVAL" && (this.dialect !== "mysql" || !INTERVAL_UNIT.test(after))) {
      this.hint = INTERVAL_HINTS[this.dialect];
    } else if (this.dialect === "postgres" && /^(DATE|TIME|TIMESTAMP|TIMESTAMPTZ|UUID|JSONB?)$/.test(before)) {
      this.hint = `A bound value cannot follow the name of a type. Write \`CAST(? AS ${before.toLowerCase()})\`.`;
    } else if (before === "IN" && this.keywordAt(-3) !== "(") {
      this.hint = "Put the list in parentheses: `IN (?)`.";
    } else if (before === "VALUES") {
      this.hint = 'Write `VALUES (?, ?)`. To insert objects, use `@Query(table).insert(rows, columns: ["name"])`.';
    }
  }

  /** Only PostgreSQL has arrays. Elsewhere `= ANY (list)` is written as `IN (list)`, and `<> ALL` as `NOT IN`. */
  private anyAsIn(): boolean {
    const spelled = [-3, -2, -1, 1].map((offset) => this.keywordAt(offset)).join("");
    if (!/^(=(ANY|SOME)|(<>|!=)ALL)\(\)$/.test(spelled)) return false;
    this.revised.set(this.code[this.position - 3], spelled.startsWith("=") ? " " : " NOT ");
    this.revised.set(this.code[this.position - 2], "IN");
    return true;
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
    if (value instanceof SqlTimestamp) {
      const mark = this.bind(value.spelledFor(this.dialect), hole);
      // Without a type, PostgreSQL would take it for an interval in `? - INTERVAL '1 day'`, and cut it short beside a date.
      return this.dialect === "postgres" ? ` CAST(${mark} AS timestamptz) ` : mark;
    }
    if (value instanceof Bytes && !(value instanceof SqlBytes)) return this.bind(value.toData(), hole);
    if (typeof value === "string" && value.includes(HOLE)) {
      const message = "Text with a NUL character cannot be sent to a database";
      throw this.call.fail("argument", message, { at: hole?.span, rejection: HOLDS_NUL });
    }
    if (this.dialect === "postgres" && isList(value)) {
      const as = (items: "plain" | "json"): string => toArray(this.call, value, items, hole?.span);
      this.arrays.set(this.params.length, { plain: as("plain"), json: as("json") });
    }
    if (value instanceof SqlBytes) this.params.push(value.bytes);
    else this.params.push(typeof value === "object" && value !== null ? toJson(this.call, value, hole?.span) : value);
    const mark = this.dialect === "postgres" ? `$${this.params.length}` : "?";
    // The spaces keep an interpolation from joining its neighbours into another token, as in `?1`.
    return hole ? ` ${mark} ` : mark;
  }

  private fillString(token: SqlToken, holes: readonly Hole[]): string {
    const stretches = (token.content ?? "").split(HOLE).map((stretch, index) => {
      const written = unescape(stretch, token, this.dialect);
      const hole = holes[index];
      if (written === undefined) {
        throw this.fail("An `E'…'` string with escapes cannot hold a value", holes[0], "Join the two with `||`.");
      }
      if (!hole) return written;
      const text = this.textInString(hole.value);
      if (text !== undefined) return written + text;
      throw this.call.fail("type", `Cannot put ${describeType(hole.value)} into a SQL string`, {
        at: hole.span,
        hint: "Leave out the SQL quotes, to bind the value as it is.",
      });
    });
    return stretches.join("");
  }

  private textInString(value: Value): string | undefined {
    if (value instanceof SqlTimestamp) return value.spelledFor(this.dialect);
    return value instanceof SqlFragment ? value.text : value instanceof SqlBytes ? undefined : textOf(value);
  }

  /** True for the whole content of `ANY (…)` or `ALL (…)`, and before a cast such as `::text[]`. */
  private takesArray(at: number): boolean {
    const spelled = (...offsets: number[]): string => offsets.map((each) => sqlKeyword(this.code[at + each])).join("");
    const isCast = spelled(1, 3) === "::[" && !spelled(2).startsWith("JSON");
    return isCast || /^(ANY|SOME|ALL)\(\)$/.test(spelled(-2, -1, 1));
  }

  /** True for the whole content of `IN (…)`. */
  private isInList(at: number): boolean {
    return [at - 2, at - 1, at + 1].map((index) => sqlKeyword(this.code[index])).join("") === "IN()";
  }

  private isSortKey(): boolean {
    const endsKey =
      this.position === this.code.length - 1 ||
      /^([,);]|ASC|DESC|NULLS|COLLATE|LIMIT|HAVING|ORDER)$/.test(this.keywordAt(1));
    return endsKey && this.keywordAt(-1) === "BY";
  }

  private keywordAt(offset: number): string {
    return sqlKeyword(this.code[this.position + offset]);
  }

  private fail(message: string, hole: Hole | undefined, hint?: string): Fault {
    return this.call.fail("argument", message, { at: hole?.span, hint });
  }
}
