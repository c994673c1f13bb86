/**
 * Each declared operator is called with secrets, twice, with different secrets of one shape. All that people see must
 * be the same both times, which also catches a part, a hash or an encoding of a secret.
 */
import assert from "node:assert";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { inspect } from "node:util";
import { afterAll, beforeAll } from "vitest";
import { lineOf } from "../../src/cli/commands/diff.js";
import { render } from "../../src/cli/result.js";
import { differences } from "../../src/evaluate/difference.js";
import type { Operator } from "../../src/evaluate/operator.js";
import { Resources } from "../../src/evaluate/resources.js";
import { type Parameter, type ParameterType, parametersOf } from "../../src/evaluate/signature.js";
import { TuskError } from "../../src/index.js";
import { explain } from "../../src/load/explain/index.js";
import { operatorFamilies } from "../../src/operators/index.js";
import { FORMATS } from "../../src/output/index.js";
import { Fault } from "../../src/source/fault.js";
import { assertLocated, evaluate } from "./outcome.js";
import { type Choices, property } from "./property.js";

const OPERATORS = operatorFamilies.flatMap((family) => family.operators());
const TWINS = [
  { WORD: "zqxjvw", NUMBER: "7391" },
  { WORD: "wvqzjx", NUMBER: "7283" },
];

/** The one address that the loads may reach. It answers with an error that repeats the request. */
const server = http.createServer((request, response) => {
  response.writeHead(request.url!.startsWith("/ok") ? 200 : 500).end(request.url!.startsWith("/ok") ? "1" : request.url);
});
const address = () => `127.0.0.1:${(server.address() as AddressInfo).port}`;
beforeAll(() => new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve)));
afterAll(() => void server.close().closeAllConnections());

/** SQLite and the JavaScript engine are slow to start, so their loads share them. */
const shared = new Resources();
afterAll(() => shared.close());

const HEAD = '$s: @env.secure("WORD")\n$n: @int(@env.secure("NUMBER"))\n';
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

/** Words that the operator's own example uses, such as the name of an algorithm. They name no server. */
function wordsOf({ example }: Operator): string[] {
  return (example.match(/"[^"\n\\$@]*"/g) ?? []).filter((word) => !/:\/\/|redis|disk|file/i.test(word));
}

function argument(c: Choices, operator: Operator, { types }: Parameter, isSecret: boolean): string {
  const type = c.of(types);
  const words = /string|text|lazy/.test(type) ? wordsOf(operator) : [];
  if (!isSecret) return c.of(words.length > 0 && c.oneIn(2) ? words : VALUES[type][0]);
  return c.of(c.oneIn(6) && type !== "duration" ? ANY : VALUES[type][1]);
}

function callOf(c: Choices, operator: Operator): string {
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

interface Input {
  text: string;
  isTraced: boolean;
  isSlow: boolean;
}

function fileFor(c: Choices, run: number): Input {
  const operator = OPERATORS[run % OPERATORS.length]!;
  // What these give is open by design. Their errors, warnings and logs are not.
  const isOpen = operator.secrets === "clears" || operator.permission === "net" || operator.name === "reveal";
  const call = isOpen ? `@isNull(${callOf(c, operator)})` : callOf(c, operator);
  const use = c.of([
    `r: ${call}`,
    `r: ${call}`,
    `r: [${call}]\n@log(@r)`,
    `r: (() => { try { return { v: ${call} } } catch (e) { return e } })()`,
  ]);
  const table = operator.permission === "database" ? '@query("CREATE TABLE IF NOT EXISTS k (k INTEGER PRIMARY KEY)")\n' : "";
  const kept = operator.permission === "cache" ? 'kept: @cache.get("k")\n' : "";
  return { text: `${HEAD}${table}${use}\n${kept}`, isTraced: c.oneIn(2), isSlow: table !== "" || operator.name === "fujsen" };
}

async function allThatIsShown({ text, isTraced, isSlow }: Input, env: Record<string, string>) {
  const options = { env, context: { origin: `http://${address()}` }, allow: { net: [address()] } };
  const { session, value, errors, warnings, logs } = await evaluate(text, isTraced, options, isSlow ? shared : undefined);
  assertLocated([...errors, ...warnings], text);
  const shown = [JSON.stringify([errors, warnings, logs]), new TuskError([...errors, ...warnings]).message];
  if (value === undefined) return { shown, hasValue: false };
  if (isTraced) shown.push(explain(session, "r").toString(), inspect(explain(session, "r"), { depth: null }));
  for (const other of [new Map(), new Map([["r", "k"]])])
    shown.push(...[...differences(value, other), ...differences(other, value)].map((each) => lineOf(each, false)));
  for (const format of Object.values(FORMATS)) {
    try {
      shown.push(render({ value, siteOf: (keys) => session.siteOf(keys) }, format, session.host.limits).bytes.toString());
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      shown.push(JSON.stringify(thrown.diagnostics));
    }
  }
  return { shown, hasValue: true };
}

/** What is random, and the booleans that a secret may give. */
const VARYING = /"?\b[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\b"?|tusk:v1:[\w-]+|\b(true|false)\b/g;

property(
  "no secret reaches any output, through any operator",
  { runs: OPERATORS.length * 3, expected: ["value", "error"] },
  fileFor,
  async (input) => {
    const [first, second] = [await allThatIsShown(input, TWINS[0]!), await allThatIsShown(input, TWINS[1]!)];
    for (const [at, output] of first.shown.entries()) {
      assert.doesNotMatch(output, new RegExp(`${TWINS[0]!.WORD}|\\b${TWINS[0]!.NUMBER}\\b`, "i"));
      assert.equal(output.replace(VARYING, ""), second.shown[at]?.replace(VARYING, ""));
    }
    return first.hasValue ? "value" : "error";
  },
);
