/** `@sql.timestamp` and `@sql.bytes`: values for which the language has only text, and a database has a type. */
import type { SqlDialect } from "../../evaluate/host/adapters/database.js";
import { operator, type Operator } from "../../evaluate/host/operator.js";
import { Bytes, Handle, isDict, type Value } from "../../evaluate/values/value.js";
import { bytesOfBase64 } from "../base64.js";
import { findZone, parseInstant, type Zone } from "../calendar.js";

export class SqlTimestamp extends Handle {
  readonly family = "sql";

  /** @param iso in UTC, with at least three digits after the seconds */
  constructor(private readonly iso: string) {
    super();
  }

  toData(): Value {
    return this.iso;
  }

  /** SQLite compares timestamps as text, so this must be what its own `CURRENT_TIMESTAMP` writes. */
  spelledFor(dialect: SqlDialect): string {
    return dialect === "postgres" ? this.iso : this.iso.replace("T", " ").replace(/(\.000)?Z$/, "");
  }
}

export class SqlBytes extends Bytes {}

export const typedValueOperators: readonly Operator[] = [
  operator({
    name: "sql.timestamp",
    help: "Binds an instant, given as ISO 8601 text or Unix seconds, as the database spells a timestamp; null stays null.",
    example: 'is_past: @query("SELECT ? < CURRENT_TIMESTAMP", @sql.timestamp("2020-01-02T03:04:05Z"))',
    params: { when: "string|number|null" },
    run({ when }, call) {
      if (when === null) return null;
      // Text with no zone is in UTC, as it is when a database gives it.
      const instant = typeof when === "number" ? Math.round(when * 1000) : parseInstant(when, findZone("UTC") as Zone);
      const iso = new Date(instant ?? NaN).toJSON() as string | null;
      if (!iso || !/^\d/.test(iso)) {
        throw call.fail("argument", `${call.show(when)} is not a date`, {
          at: "when",
          hint: 'Give ISO 8601 text, such as "2026-03-04T05:06:07Z", or Unix seconds (not milliseconds).',
        });
      }
      // The servers keep microseconds, and a timestamp that was read must find its row again.
      const finer = typeof when === "string" ? (/:\d\d[.,]\d{3}(\d*[1-9])/.exec(when)?.[1] ?? "") : "";
      return new SqlTimestamp(iso.replace("Z", `${finer}Z`));
    },
  }),
  operator({
    name: "sql.bytes",
    help: "Binds base64 text, or an upload, as the bytes that it stands for; null stays null.",
    example: 'size: @query("SELECT length(?)", @sql.bytes("AAEC"))',
    params: { data: "string|bytes|object|null" },
    run({ data }, call) {
      if (data === null) return null;
      if (typeof data === "string") {
        const bytes = bytesOfBase64(data);
        if (bytes) return new SqlBytes(bytes);
        throw call.fail("argument", "The text is not base64", {
          at: "data",
          hint: "Pass an upload whole, and not its `content`. For the bytes of text, write `@sql.bytes(@base64.encode(text))`.",
        });
      }
      const content = isDict(data) ? data.get("content") : data;
      if (content instanceof Bytes) return new SqlBytes(content.bytes);
      // An upload that happens to be UTF-8 has its content as text.
      if (typeof content === "string" && isDict(data) && data.has("checksum"))
        return new SqlBytes(Buffer.from(content));
      throw call.fail("argument", "This object is not an upload", {
        at: "data",
        hint: "Pass a file of `@request.files`, or base64 text.",
      });
    },
  }),
];
