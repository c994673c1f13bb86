import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { describeType, isList, isNumeric, type List, type Numeric } from "../evaluate/values/value.js";
import { exactInteger } from "../syntax/numbers.js";

/** Past this many digits either way, rounding changes nothing more for a float. */
const MOST_ROUNDED_DIGITS = 400;

export function numbersIn(call: Call, list: List): readonly Numeric[] {
  call.charge(list.length);
  if (list.every(isNumeric)) return list;
  const other = list.find((item) => !isNumeric(item)) ?? null;
  throw call.fail("type", `\`@${call.operator.name}\` takes numbers, not ${describeType(other)}`, {
    hint: typeof other === "string" ? "Convert text with `@int` or `@float`." : undefined,
  });
}

/** Exact when all of them are integers. */
export function sum(call: Call, numbers: readonly Numeric[]): Numeric {
  if (numbers.every(isExact)) return exactInteger(numbers.reduce<bigint>((total, n) => total + BigInt(n), 0n));
  return finite(
    call,
    numbers.reduce<number>((total, n) => total + Number(n), 0),
  );
}

function isExact(value: Numeric): boolean {
  return typeof value === "bigint" || Number.isSafeInteger(value);
}

/** Adding 0 turns -0 into 0. */
function finite(call: Call, result: number): number {
  if (Number.isFinite(result)) return result + 0;
  throw call.fail("type", Number.isNaN(result) ? "The result is not a real number" : "The result is too large");
}

/** Rounds the decimal digits that the number is written with, so 1.005 gives 1.01. */
function round(call: Call, value: Numeric, digits: number): Numeric {
  const [mantissa = "", exponent = "0"] = String(value < 0 ? -value : value).split("e");
  const [whole = "", fraction = ""] = mantissa.split(".");
  const dropped = fraction.length - Number(exponent) - digits;
  if (dropped <= 0) return value;
  const unit = 10n ** BigInt(dropped);
  const kept = ((BigInt(whole + fraction) + unit / 2n) / unit) * (value < 0 ? -1n : 1n);
  return isExact(value) ? exactInteger(kept * unit) : finite(call, Number(`${kept}e${-digits}`));
}

function power(call: Call, base: Numeric, exponent: Numeric): Numeric {
  if (base === 0 && exponent < 0) throw call.fail("type", "A negative power of 0 is a division by zero");
  const estimate = finite(call, Number(base) ** Number(exponent));
  const exact = isExact(base) && isExact(exponent) && exponent >= 0 && Math.abs(Number(base)) > 1;
  return exact ? exactInteger(BigInt(base) ** BigInt(exponent)) : estimate;
}

function aggregate(name: string, what: string, fold: (numbers: readonly Numeric[], call: Call) => Numeric): Operator {
  return operator({
    name,
    help: `Gives the ${what} of its arguments or of one list, or null for an empty list.`,
    example: `a: @${name}(4, 8)\nb: @${name}([1, 2, 6])`,
    params: { first: "numeric|list", others: "...numeric" },
    run({ first, others }, call) {
      const numbers = numbersIn(call, isList(first) ? first.concat(others) : [first, ...others]);
      return numbers.length === 0 ? null : fold(numbers, call);
    },
  });
}

function unary(name: string, help: string, sample: string, apply: (value: Numeric, call: Call) => Numeric): Operator {
  return operator({
    name,
    help,
    example: `result: @${name}(${sample})`,
    params: { value: "numeric" },
    run: ({ value }, call) => apply(value, call),
  });
}

export const numberOperators: readonly Operator[] = [
  aggregate("min", "smallest", (numbers) => numbers.reduce((a, b) => (b < a ? b : a))),
  aggregate("max", "largest", (numbers) => numbers.reduce((a, b) => (b > a ? b : a))),
  aggregate("avg", "mean", (numbers, call) => {
    const total = sum(call, numbers);
    const count = BigInt(numbers.length);
    if (typeof total === "bigint" && total % count === 0n) return exactInteger(total / count);
    return finite(call, Number(total) / numbers.length);
  }),
  operator({
    name: "clamp",
    help: "Gives the nearest number that is at least `min` and at most `max`.",
    example: "workers: @clamp(250, 1, 100)",
    params: { value: "numeric", min: "numeric", max: "numeric" },
    run({ value, min, max }, call) {
      if (min <= max) return value < min ? min : value > max ? max : value;
      throw call.fail("argument", `The minimum, ${call.show(min)}, is above the maximum, ${call.show(max)}`, {
        at: "min",
        hint: "The order is `@clamp(value, min, max)`.",
      });
    },
  }),
  unary("abs", "Gives a number without its sign.", "-3", (value) => (value < 0 ? -value : value)),
  operator({
    name: "round",
    help: "Rounds to `digits` decimal places (by default none), with halves away from zero.",
    example: "price: @round(19.995, 2)",
    params: { value: "numeric", digits: "integer?" },
    run({ value, digits = 0 }, call) {
      if (Math.abs(digits) <= MOST_ROUNDED_DIGITS) return round(call, value, digits);
      const range = `from -${MOST_ROUNDED_DIGITS} to ${MOST_ROUNDED_DIGITS}`;
      throw call.fail("argument", `The number of digits must be ${range}`, { at: "digits" });
    },
  }),
  unary("floor", "Rounds down to an integer.", "2.7", (n) => (typeof n === "bigint" ? n : Math.floor(n) + 0)),
  unary("ceil", "Rounds up to an integer.", "2.1", (n) => (typeof n === "bigint" ? n : Math.ceil(n) + 0)),
  operator({
    name: "pow",
    help: "Raises a number to a power, exactly for integers.",
    example: "buffer: @pow(2, 16)",
    params: { base: "numeric", exponent: "numeric" },
    run: ({ base, exponent }, call) => power(call, base, exponent),
  }),
  unary("sqrt", "Gives the square root of a number.", "144", (value, call) => finite(call, Math.sqrt(Number(value)))),
  unary("math", "Gives the value of an arithmetic expression, written without quotes.", "(2 + 3) * 4", (n) => n),
];
