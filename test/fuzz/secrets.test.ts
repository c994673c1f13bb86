/**
 * Each declared operator is called with secrets, twice, with different secrets of one shape. All that people see must
 * be the same both times, which also catches a part, a hash or an encoding of a secret.
 */
import assert from "node:assert";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { inspect } from "node:util";
import { afterAll, beforeAll } from "vitest";
import { render } from "../../src/cli/result.js";
import { Resources } from "../../src/evaluate/host/resources.js";
import type { Dict } from "../../src/evaluate/values/value.js";
import { TuskError } from "../../src/index.js";
import { explain } from "../../src/load/explain/index.js";
import { operatorFamilies } from "../../src/operators/index.js";
import { FORMATS } from "../../src/output/index.js";
import { printKeyPath } from "../../src/resolve/key-path.js";
import { Fault } from "../../src/source/fault.js";
import { lineOf } from "../../src/tooling/diff/lines.js";
import { changesBetween } from "../../src/tooling/diff/values.js";
import { serve } from "../support/serve.js";
import { callOf } from "./calls.js";
import { assertLocated, evaluate } from "./outcome.js";
import { Programs } from "./programs.js";
import { type Choices, property } from "./property.js";

const OPERATORS = operatorFamilies.flatMap((family) => family.operators());
const TWINS = [
  { WORD: "zqxjvw", NUMBER: "7391" },
  { WORD: "wvqzjx", NUMBER: "7283" },
];

const SECRETS = new RegExp(`${TWINS[0]!.WORD}|\\b${TWINS[0]!.NUMBER}\\b`, "i");

/** The one address that the loads may reach. It answers with an error that repeats the request. */
const server = http.createServer((request, response) => {
  response
    .writeHead(request.url!.startsWith("/ok") ? 200 : 500)
    .end(request.url!.startsWith("/ok") ? "1" : request.url);
});
const address = () => `127.0.0.1:${(server.address() as AddressInfo).port}`;
beforeAll(() => new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve)));
afterAll(() => server.close().closeAllConnections());

/** SQLite and the JavaScript engine are slow to start, so their loads share them. */
const shared = new Resources();
afterAll(() => shared.close());

const HEAD = '$s: @env.secure("WORD")\n$n: @int(@env.secure("NUMBER"))\n';

interface Input {
  text: string;
  isTraced: boolean;
  isSlow: boolean;
}

function fileFor(c: Choices, run: number): Input {
  const operator = OPERATORS[run % OPERATORS.length]!;
  const call = callOf(c, operator);
  const use = c.of([
    `r: ${call}`,
    `r: ${call}`,
    `r: [${call}]\n@log(@r)`,
    `r: (() => { try { return { v: ${call} } } catch (e) { return e } })()`,
  ]);
  const table =
    operator.permission === "database" ? '@query("CREATE TABLE IF NOT EXISTS k (k INTEGER PRIMARY KEY)")\n' : "";
  const kept = operator.permission === "cache" ? 'kept: @cache.get("k")\n' : "";
  return {
    text: `${HEAD}${table}${use}\n${kept}`,
    isTraced: c.oneIn(2),
    isSlow: table !== "" || operator.name === "fujsen",
  };
}

async function allThatIsShown({ text, isTraced, isSlow }: Input, env: Record<string, string>) {
  const options = { env, context: { origin: `http://${address()}` }, allow: { net: [address()] } };
  const { session, value, errors, warnings, logs } = await evaluate(
    text,
    isTraced ? "traced" : "usual",
    options,
    isSlow ? shared : undefined,
  );
  assertLocated([...errors, ...warnings], text);
  const shown = [JSON.stringify([errors, warnings, logs]), new TuskError([...errors, ...warnings]).message];
  if (value === undefined) return { shown, hasValue: false };
  for (const key of isTraced ? (value as Dict).keys() : []) {
    const explanation = explain(session, printKeyPath([key]));
    shown.push(explanation.toString(), inspect(explanation, { depth: null }));
  }
  for (const other of [new Map(), new Map([["r", "k"]])])
    shown.push(
      ...[...changesBetween(value, other), ...changesBetween(other, value)].map((each) => lineOf(each, false)),
    );
  for (const format of Object.values(FORMATS)) {
    try {
      shown.push(
        render({ value, siteOf: (keys) => session.siteOf(keys) }, format, session.host.limits).bytes.toString(),
      );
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
  { runs: OPERATORS.length * 2, expected: ["value", "error"] },
  fileFor,
  async (input) => {
    const [first, second] = [await allThatIsShown(input, TWINS[0]!), await allThatIsShown(input, TWINS[1]!)];
    for (const [at, output] of first.shown.entries()) {
      assert.doesNotMatch(output, SECRETS);
      assert.equal(output.replace(VARYING, ""), second.shown[at]?.replace(VARYING, ""));
    }
    return first.hasValue ? "value" : "error";
  },
);

property(
  "no secret reaches any output, through the syntax of the language",
  { runs: 100, expected: ["value", "error"] },
  (c) => {
    const own = new Programs(c, true).file().replace("b: 2\n", "b: $n\n").replace("d: 4\n", "d: $s\n");
    return HEAD + own.replace("p { c: 8 }", c.of(["p { c: $s }", "p: @secret({ c: $s })"]));
  },
  async (text) => {
    const { shown, hasValue } = await allThatIsShown({ text, isTraced: true, isSlow: false }, TWINS[0]!);
    assert.doesNotMatch(shown.join("\n"), SECRETS);
    return hasValue ? "value" : "error";
  },
);

const IN_HANDLERS = operatorFamilies
  .filter(({ title }) => title === "Handlers" || title === "Sign-in")
  .flatMap((family) => family.operators());
const AUTH = `#auth { providers: { session: {}, jwt: { secret: "${"k".repeat(32)}" } } }\n`;

property(
  "no secret reaches a response or a server's log",
  { runs: IN_HANDLERS.length, expected: ["answered", "failed"] },
  (c, run) => ({ text: `${HEAD}${AUTH}#web / {\nreturn ${callOf(c, IN_HANDLERS[run % IN_HANDLERS.length]!)}\n}\n` }),
  async ({ text }) => {
    const files = { "main.tsk": text, "templates/k.html": "{{ k }}", "k.html": "{{ k }}" };
    const app = await serve(files, { env: TWINS[0], context: { origin: "" } });
    const response = await app.fetch("/");
    const shown = [await response.text(), [...response.headers], app.logs, app.warnings];
    await app.close();
    assert.doesNotMatch(
      JSON.stringify(shown),
      new RegExp(`${TWINS[0]!.WORD}|(?<![\\w.-])${TWINS[0]!.NUMBER}(?![\\w-])`),
    );
    return response.status < 500 ? "answered" : "failed";
  },
);
