import { expect, test } from "vitest";
import { parseRuleString } from "../../../src/operators/validate/rule-string.js";

test.each([
  ["", []],
  ["required| string |", [["required"], ["string"]]],
  [
    "min: 3|in:a,b",
    [
      ["min", "3"],
      ["in", "a,b"],
    ],
  ],
  [
    "default:http://x:80|help:Where to go",
    [
      ["default", "http://x:80"],
      ["help", "Where to go"],
    ],
  ],
  ["default:", [["default", ""]]],
  ["string|regex:^(a|b) ", [["string"], ["regex", "^(a|b) "]]],
])("%j", (text, terms) => {
  expect(parseRuleString(text)).toEqual(terms.map(([name, argument]) => ({ name, argument })));
});
