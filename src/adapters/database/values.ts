/** Readings of column text that every back end shares. */

const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:\.(\d+))? ?(?:Z|([+-]\d\d):?(\d\d)?)?)?$/;

/** As `toISOString`, keeping digits past milliseconds. No zone means UTC. Text that is no timestamp stays as it is. */
export function toIsoTimestamp(text: string): string {
  const [, day, time = "00:00", seconds = ":00", fraction = "", hours = "+00", minutes = "00"] =
    TIMESTAMP.exec(text) ?? [];
  const instant = new Date(`${day}T${time}${seconds}${hours}:${minutes}`);
  // `Date` would read 30 February as a day in March.
  if (!day || Number.isNaN(instant.getTime()) || !new Date(day).toISOString().startsWith(day)) return text;
  return instant.toISOString().replace(".000", `.${fraction.replace(/0+$/, "").padEnd(3, "0")}`);
}

/** A number where that loses no digit, and otherwise the text. A decimal with no point is an integer, and exact. */
export function parseDecimal(text: string): number | bigint | string {
  if (/^-?\d+$/.test(text)) return BigInt(text);
  const number = Number(text);
  const digits = (written: string): string => written.replace(/e.*|\D/g, "").replace(/^0+|0+$/g, "");
  const isExact = Math.abs(number) <= Number.MAX_SAFE_INTEGER && digits(String(number)) === digits(text);
  return isExact ? number : text;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Integers stay exact, and objects are maps in source order. */
export function parseJsonColumn(text: string, column: string): unknown {
  try {
    JSON.parse(text);
  } catch {
    throw new Error(`the JSON column ${JSON.stringify(column)} holds text that is not JSON`);
  }
  // A tag on each string tells it from a long integer in quotes, and keeps integer-like keys in their order.
  const tagged = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? `"s${token.slice(1)}` : /^-?\d{16,}$/.test(token) ? `"n${token}"` : token,
  );
  return JSON.parse(tagged, (_, value: unknown) => {
    if (typeof value === "string") return value.startsWith("n") ? BigInt(value.slice(1)) : value.slice(1);
    if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
    return new Map(Object.entries(value).map(([key, item]) => [key.slice(1), item]));
  });
}
