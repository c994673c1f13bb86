import { operator, type Operator } from "../evaluate/host/operator.js";
import { convertText } from "../evaluate/values/from-text.js";
import { showArgument } from "../evaluate/values/masking.js";
import {
  describeType,
  isDict,
  isList,
  isNumeric,
  isTruthy,
  textOf,
  typeOf,
  type TypeOf,
  type Value,
} from "../evaluate/values/value.js";
import { MOST_DIGITS } from "../resolve/data/data.js";
import { exactInteger } from "../syntax/numbers.js";
import { fromEntries } from "./object.js";

interface ConversionDeclaration {
  readonly name: string;
  readonly help: string;
  readonly example: string;
  /** For messages: "an integer". */
  readonly target: string;
  /** Undefined when the value does not convert. */
  readonly convert: (value: Value) => Value | undefined;
}

function conversion({ name, help, example, target, convert }: ConversionDeclaration): Operator {
  return operator({
    name,
    help,
    example,
    params: { value: "any", fallback: "any?" },
    secrets: "carries",
    run({ value, fallback }, call) {
      const converted = convert(value) ?? fallback;
      if (converted !== undefined) return converted;
      const what = typeof value === "object" ? describeType(value) : showArgument(call, value, call.span);
      throw call.fail("type", `Cannot convert ${what} to ${target}`, {
        at: "value",
        hint: `A second argument gives a fallback: \`@${name}(value, fallback)\`.`,
      });
    },
  });
}

function toNumber(value: Value, kind: "number" | "integer"): number | bigint | undefined {
  const number = typeof value === "string" && value.length <= MOST_DIGITS ? convertText(value, kind) : value;
  return typeof number === "boolean" ? Number(number) : isNumeric(number) ? number : undefined;
}

function typeTest(name: string, type: TypeOf, what: string, sample: string): Operator {
  return operator({
    name,
    help: `Tells whether a value is ${what}.`,
    example: `yes: @${name}(${sample})`,
    params: { value: "any" },
    secrets: "sees",
    run: ({ value }) => typeOf(value) === type,
  });
}

export const typeOperators: readonly Operator[] = [
  conversion({
    name: "int",
    help: "Converts text, a boolean or a number to an integer. A number loses its fraction, and text may not have one. Gives `fallback` if it cannot.",
    example: 'workers: @int("8")\nretries: @int("many", 3)',
    target: "an integer",
    convert(value) {
      const number = toNumber(value, "integer");
      return typeof number === "number" ? exactInteger(BigInt(Math.trunc(number))) : number;
    },
  }),
  conversion({
    name: "float",
    help: "Converts text or a boolean to a number.",
    example: 'ratio: @float("0.75")',
    target: "a number",
    convert: (value) => toNumber(value, "number"),
  }),
  operator({
    name: "bool",
    help: "Converts true/false, yes/no, on/off or 1/0 in any letter case to a boolean. Other text, and null, give `fallback` if there is one. Other values convert as in a condition.",
    example: 'debug: @bool("yes")',
    params: { value: "any", fallback: "any?" },
    secrets: "carries",
    run({ value, fallback }, call) {
      if (value === null) return fallback === undefined ? false : fallback;
      const converted = typeof value === "string" ? (convertText(value, "boolean") ?? fallback) : isTruthy(value);
      if (converted !== undefined) return converted;
      throw call.fail("type", `Cannot convert ${showArgument(call, value, call.span)} to a boolean`, {
        at: "value",
        hint: "Write true/false, yes/no, on/off or 1/0, or give a fallback as the second argument.",
      });
    },
  }),
  conversion({
    name: "string",
    help: "Converts a number or a boolean to text.",
    example: "port: @string(8080)",
    target: "a string",
    convert: textOf,
  }),
  operator({
    name: "typeof",
    help: "Gives a value's type: `null`, `boolean`, `number`, `string`, `array`, `object` or `function`.",
    example: "kind: @typeof([1, 2])",
    params: { value: "any" },
    secrets: "carries",
    run: ({ value }) => typeOf(value),
  }),
  typeTest("isString", "string", "a string", '"a"'),
  typeTest("isNumber", "number", "a number", "1.5"),
  typeTest("isBoolean", "boolean", "a boolean", "false"),
  typeTest("isArray", "array", "a list", "[]"),
  typeTest("isObject", "object", "an object", "{ a: 1 }"),
  typeTest("isNull", "null", "null", "null"),
  operator({
    name: "duration",
    help: "Gives the seconds in a duration.",
    example: 'seconds: @duration("1h30m")',
    params: { value: "duration" },
    run: ({ value }) => value,
  }),
  operator({
    name: "bytes",
    help: "Gives the bytes in a size, in powers of 1024.",
    example: 'upload: @bytes("10MB")',
    params: { value: "size" },
    run: ({ value }) => value,
  }),
  operator({
    name: "array",
    help: "Gives a list as it is, an empty list for null, and any other value as a list of one item.",
    example: 'hosts: @array("localhost")',
    params: { value: "any?" },
    secrets: "carries",
    run: ({ value = null }) => (isList(value) ? value : value === null ? [] : [value]),
  }),
  operator({
    name: "object",
    help: "Gives an object as it is, an empty object for null, and the object of a list of `[key, value]` pairs.",
    example: 'ports: @object([["http", 80], ["https", 443]])',
    params: { value: "object|list?" },
    secrets: "carries",
    run: ({ value = [] }, call) => (isDict(value) ? value : fromEntries(call, value, "value")),
  }),
];
