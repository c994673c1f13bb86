/** Calls built from an operator's declaration. `$s` is secret text, `$n` a secret number, and `origin` the test's server. */
import type { Operator } from "../../src/evaluate/host/operator.js";
import { type OperatorParameter, parametersOf, type ParameterType } from "../../src/evaluate/host/signature.js";
import type { Choices } from "./property.js";

// prettier-ignore
const TEXTS = [
  "$s", "$s", "$s", '"a ${s} b"', '"${n}"', '"{${s}"', '"(${s}"', '"%${s}"', '"a: ${s}: ["', '"${s}.txt"', '"k.${s}"', '@json.stringify({ k: $s })',
  '"SELECT ${s}"', `"SELECT '\${s}'"`, '"SELECT * FROM " + $s', '"${origin}/ok?k=${s}"', '"${origin}/${s}"', '"${n}-01-02"',
];
const NUMBERS = ["$n", "$n", "-$n", "$n + 0.5", "$n * 1e30"];
const LISTS = ["[$s]", '["a", $s, $n]', "[$n, 1]", "[[$s, $s]]", "[{ k: $s }]", "@secret([$s])", "[[$s], 1]"];
const OBJECTS = ["{ k: $s }", "{ k: { k: $n } }", "@secret({ k: $s })", "{ type: $s }", "{ k: { type: $s, min: $n } }"];
const FUNCTIONS = ["x => $s", "(x, y) => x + $s", "x => @error(x)", "x => @error($s)", "x => @log(x)", "x => x[$s]"];
const ANY = [...TEXTS.slice(0, 6), "$n", ...LISTS, ...OBJECTS];

const VALUES: Record<ParameterType, [open: string[], secret: string[]]> = {
  any: [['"k"', "1", "null", "true"], ANY],
  lazy: [
    ['"k"', '"1m"', '"SELECT ?"', '"SELECT json(?)"', "1", '@error("k")'],
    [...ANY, ...TEXTS, "@error($s)", "@int($s)"],
  ],
  null: [["null"], ["$s"]],
  string: [['"k"', '"k"', '"GET"', '"${origin}/ok"', '"${origin}/no"', '"{k} %s {0}"'], TEXTS],
  text: [['"k"', '"a"'], TEXTS],
  bytes: [['"k"'], TEXTS],
  number: [["1", "2.5"], NUMBERS],
  integer: [["1", "2"], NUMBERS],
  numeric: [["1", "2"], NUMBERS],
  boolean: [["true", "false"], ["@secret(true)"]],
  list: [["[1, 2]", '["k"]'], LISTS],
  object: [["{ k: 1 }", "{}"], OBJECTS],
  function: [["x => x", "x => false"], FUNCTIONS],
  callback: [["item", "@log(item)", "@int(item)"], FUNCTIONS],
  duration: [['"1ms"'], ['"${s}s"', "$n / 1e7", "-$n"]],
  size: [['"1KB"'], ['"${n}KB"', '"${s}KB"']],
};

/** A cache entry that expires during a load, or a `@timeout` that does, would make two runs differ. */
const LIFETIMES = [['"1h"'], ['"${s}s"', "$n", "-$n"]] as const;

/** Words that the operator's own example uses, such as the name of an algorithm. They name no server. */
function wordsOf({ example }: Operator): string[] {
  return (example.match(/"[^"\n\\$@]*"/g) ?? []).filter((word) => !/:\/\/|redis|disk|file/i.test(word));
}

function argument(c: Choices, operator: Operator, { types }: OperatorParameter, isSecret: boolean): string {
  const type = c.of(types);
  const words = /string|text|lazy/.test(type) ? wordsOf(operator) : [];
  const [open, secret] = type === "duration" && /^(cache|timeout)/.test(operator.name) ? LIFETIMES : VALUES[type];
  if (!isSecret) return c.of(words.length > 0 && c.oneIn(2) ? words : open);
  return c.of(c.oneIn(6) && type !== "duration" ? ANY : secret);
}

export function callOf(c: Choices, operator: Operator): string {
  // What these give is open by design. Their errors, warnings and logs are not.
  const isOpen = operator.secrets === "clears" || operator.permission === "net" || operator.name === "reveal";
  return isOpen ? `@isNull(${bareCall(c, operator)})` : bareCall(c, operator);
}

function bareCall(c: Choices, operator: Operator): string {
  const { positional, options } = parametersOf(operator);
  const given = positional.flatMap((each) => (each.rest ? c.several(0, 2, () => each) : each));
  while (given.at(-1)?.optional && c.oneIn(2)) given.pop();
  const named = options.filter(() => c.oneIn(options.length + 1));
  const chosen = c.below(given.length + named.length || 1);
  const args = [...given, ...named].map((parameter, at) => {
    const value = argument(c, operator, parameter, at === chosen || c.oneIn(4));
    return at < given.length ? value : `${parameter.name}: ${value}`;
  });
  if (!operator.method) return `@${operator.name}(${args.join(", ")})`;
  const [family, method] = operator.name.split(".");
  const receiver = operator.example.match(new RegExp(`@${family}[\\w.]*\\([^()]*\\)`))![0];
  return `${receiver}.${method}(${args.join(", ")})`;
}
