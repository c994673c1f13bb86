import assert from "node:assert";
import { format, parse, TuskError } from "../../src/index.js";
import { FORMATS } from "../../src/output/index.js";
import { print } from "../../src/output/writer.js";
import { analyze } from "../../src/tooling/analysis/index.js";
import { checkDirectiveSettings } from "../../src/tooling/check.js";
import { anyText, likelyValidText } from "./mutations.js";
import { assertLocated, evaluate, LIMITS } from "./outcome.js";
import { property } from "./property.js";

/** Whatever could name a server or a file, or would only wait. */
const REACHES_OUT =
  /#\s*(database|cache)|\b(http|java|invoke|store|redis|postgres|mysql|mariadb|sqlite|attach|vacuum|write|sleep|retry)/i;

const isError = ({ severity }: { severity: string }) => severity === "error";

property("any text parses, or has a located error", { runs: 1000, expected: ["tree", "error"] }, anyText, (text) => {
  const { diagnostics } = parse(text);
  assertLocated(diagnostics, text);
  return diagnostics.some(isError) ? "error" : "tree";
});

property(
  "any text loads, or has a located error",
  { runs: 300, expected: ["value", "error"] },
  likelyValidText,
  async (text) => {
    if (REACHES_OUT.test(text)) return "left out";
    const { session, value, errors, warnings } = await evaluate(text);
    assertLocated([...errors, ...warnings], text);
    if (value === undefined) return errors[0]!.code === "syntax" ? "syntax error" : "error";
    JSON.parse(print(value, FORMATS.json, session.host.limits).bytes.toString());
    return "value";
  },
);

property("any text can be checked", { runs: 300, expected: ["clean", "findings"] }, likelyValidText, async (text) => {
  const input = { name: "<string>", content: text };
  const analysis = analyze([input], { limits: LIMITS });
  await checkDirectiveSettings([{ input, analysis }]);
  assertLocated(analysis.diagnostics, text);
  return analysis.diagnostics.length > 0 ? "findings" : "clean";
});

function treeOf(text: string): string {
  const { ast, diagnostics } = parse(text);
  return JSON.stringify(
    [ast.members, ast.comments.map((comment) => comment.text.trimEnd()), diagnostics.filter(isError)],
    (key, value) =>
      /^(start|end|keyEnd|nameEnd)$/.test(key) ? undefined : typeof value === "bigint" ? `${value}n` : value,
  );
}

property("format keeps the tree, and is idempotent", { runs: 400, expected: ["changed"] }, likelyValidText, (text) => {
  if (parse(text).diagnostics.some(isError)) {
    assert.throws(() => format(text), TuskError);
    return "syntax error";
  }
  let formatted: string;
  try {
    formatted = format(text);
  } catch (thrown) {
    if (thrown instanceof TuskError && thrown.code === "unsupported") return "refused";
    throw thrown;
  }
  assert.equal(treeOf(formatted), treeOf(text));
  assert.equal(format(formatted), formatted);
  return formatted === text ? "unchanged" : "changed";
});
