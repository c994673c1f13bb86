import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { countCharacters } from "../evaluate/values/members.js";
import { isDict, isList, type List, type Value } from "../evaluate/values/value.js";
import { didYouMean } from "../source/suggest.js";
import { memberAtPath } from "./structure.js";
import { chargeText, joinText, requireText, reserveText, sliceCharacters } from "./text.js";

/** `{{name}}` is matched so that it stays as written. */
const PLACEHOLDER = /\{\{[^{}]{0,200}\}\}|\{([\p{L}\d_][\p{L}\d_.-]{0,200}|)\}/gu;

function transform(name: string, help: string, sample: string, apply: (text: string) => string): Operator {
  return operator({
    name: `string.${name}`,
    aliases: [name],
    help,
    example: `text: @string.${name}("${sample}")`,
    params: { text: "text" },
    run({ text }, call) {
      chargeText(call, text.length);
      return apply(text);
    },
  });
}

function search(
  [name, ...aliases]: [string, ...string[]],
  verb: string,
  sample: string,
  test: (text: string, part: string) => boolean,
): Operator {
  return operator({
    name,
    aliases,
    help: `Tells whether text ${verb} other text.`,
    example: `yes: @${name}("api.example.com", "${sample}")`,
    params: { text: "text", part: "text" },
    run({ text, part }, call) {
      chargeText(call, text.length);
      return test(text, part);
    },
  });
}

function pad(side: "start" | "end"): Operator {
  return operator({
    name: `string.pad_${side}`,
    help: `Fills text at its ${side}, with spaces or with \`fill\`, until it has \`length\` characters.`,
    example: `code: @string.pad_${side}(7, 3, "0")`,
    params: { text: "text", length: "integer", fill: "text?" },
    run({ text, length, fill = " " }, call) {
      if (fill === "") throw call.fail("argument", "The fill must not be empty", { at: "fill" });
      const missing = Math.max(0, length - countCharacters(text));
      const width = countCharacters(fill);
      const [times, rest] = [Math.floor(missing / width), sliceCharacters(fill, 0, missing % width)];
      reserveText(call, text.length + times * fill.length + rest.length);
      const padding = fill.repeat(times) + rest;
      return side === "start" ? padding + text : text + padding;
    },
  });
}

function countOccurrences(call: Call, text: string, part: string): number {
  let count = 0;
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + part.length)) count++;
  chargeText(call, text.length + count * 8);
  return count;
}

function concatText(call: Call, values: List): string {
  return joinText(
    call,
    values.map((value) => requireText(call, value)),
  );
}

function format(call: Call, template: string, values: List): string {
  const [first] = values;
  const named = values.length === 1 && isDict(first) ? first : undefined;
  const positions = new Map<string, number>();
  const unused = new Set(named ? [] : values.keys());
  let next = 0;

  function valueFor(name: string): Value | undefined {
    if (named) return memberAtPath(named, name);
    const position = /^\d+$/.test(name) ? Number(name) : (positions.get(name) ?? next++);
    if (name !== "") positions.set(name, position);
    unused.delete(position);
    return values[position];
  }

  const parts: string[] = [];
  let end = 0;
  for (const { 0: written, 1: name, index } of template.matchAll(PLACEHOLDER)) {
    call.charge(4);
    if (name === undefined || (named && name === "")) continue;
    const value = valueFor(name);
    if (value === undefined) {
      const hint = named && !call.secret ? didYouMean(name, named.keys()) : undefined;
      throw call.fail("argument", `There is no value for the placeholder ${call.show(written)}`, {
        hint: hint ?? "Give a value for each placeholder, or one object that has them all as keys.",
      });
    }
    parts.push(template.slice(end, index), requireText(call, value));
    end = index + written.length;
  }
  if (unused.size > 0) {
    throw call.fail("argument", `The template has no placeholder for ${unused.size} of the values`, {
      at: "template",
      hint: "A placeholder is `{name}`, `{}` or `{0}`. A name that comes again takes the same value.",
    });
  }
  return joinText(call, [...parts, template.slice(end)]);
}

export const stringOperators: readonly Operator[] = [
  transform("upper", "Gives text in capital letters.", "eu-west", (text) => text.toUpperCase()),
  transform("lower", "Gives text in small letters.", "EU-West", (text) => text.toLowerCase()),
  transform("trim", "Removes the white space at both ends of text.", "  padded  ", (text) => text.trim()),
  operator({
    name: "string.replace",
    help: "Replaces every occurrence of one text with another, both taken literally.",
    example: 'slug: @string.replace("a.b.c", ".", "-")',
    params: { text: "text", search: "text", replacement: "text" },
    run({ text, search: part, replacement }, call) {
      if (part === "") throw call.fail("argument", "The text to replace must not be empty", { at: "search" });
      const count = countOccurrences(call, text, part);
      reserveText(call, text.length + count * (replacement.length - part.length));
      call.charge(count * 2);
      return text.replaceAll(part, () => replacement);
    },
  }),
  operator({
    name: "string.substring",
    help: "Gives the characters from `from` up to, but not including, `to`; negative positions count from the end.",
    example: 'short: @string.substring("9fceb02d0ae5", 0, 7)',
    params: { text: "text", from: "integer", to: "integer?" },
    run({ text, from, to }, call) {
      chargeText(call, text.length);
      return sliceCharacters(text, from, to);
    },
  }),
  operator({
    name: "string.split",
    aliases: ["split"],
    help: "Cuts text at each separator (by default a comma); null and empty text give an empty list.",
    example: 'hosts: @string.split("a.test,b.test", ",")',
    params: { text: "text|null", separator: "text?" },
    run({ text, separator = "," }, call) {
      if (!text) return [];
      const count = separator === "" ? countCharacters(text) : countOccurrences(call, text, separator) + 1;
      call.reserve("listItems", count);
      call.charge(count);
      return separator === "" ? Array.from(text) : text.split(separator);
    },
  }),
  operator({
    name: "string.concat",
    help: "Joins strings, numbers and booleans into one string.",
    example: 'address: @string.concat("localhost", ":", 8080)',
    params: { values: "...any" },
    run: ({ values }, call) => concatText(call, values),
  }),
  operator({
    name: "concat",
    help: "Joins lists into one list, or strings, numbers and booleans into one string.",
    example: 'ports: @concat([80], [443])\nname: @concat("web-", 1)',
    params: { values: "...any" },
    secrets: "carries",
    run({ values }, call) {
      if (values.length === 0 || !values.every(isList)) return concatText(call, values);
      const count = values.reduce((total, list) => total + list.length, 0);
      call.reserve("listItems", count);
      call.charge(count);
      return values.flat();
    },
  }),
  operator({
    name: "string.format",
    aliases: ["format"],
    help: "Fills the `{placeholders}` of a template with the values in order, or by name from one object.",
    example:
      'a: @string.format("{host}:{port}", "db", 5432)\nb: @string.format("{host}:{port}", { port: 80, host: "web" })',
    params: { template: "string", values: "...any" },
    run: ({ template, values }, call) => format(call, template, values),
  }),
  operator({
    name: "string.length",
    help: "Counts the characters (Unicode code points) of text.",
    example: 'count: @string.length("naïve")',
    params: { text: "text" },
    run({ text }, call) {
      chargeText(call, text.length);
      return countCharacters(text);
    },
  }),
  search(["string.contains", "string.includes"], "holds", "example", (text, part) => text.includes(part)),
  search(["string.starts_with"], "starts with", "api.", (text, part) => text.startsWith(part)),
  search(["string.ends_with"], "ends with", ".com", (text, part) => text.endsWith(part)),
  pad("start"),
  pad("end"),
  operator({
    name: "string.repeat",
    help: "Repeats text a number of times.",
    example: 'rule: @string.repeat("-", 20)',
    params: { text: "text", count: "integer" },
    run({ text, count }, call) {
      if (count < 0) throw call.fail("argument", "The count must not be negative", { at: "count" });
      reserveText(call, text.length * count);
      return text.repeat(count);
    },
  }),
];
