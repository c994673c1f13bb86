import assert from "node:assert";
import { holdsSecret } from "../../src/evaluate/values/secrets.js";
import { FORMATS } from "../../src/output/index.js";
import { print } from "../../src/output/writer.js";
import { type Diagnostic, inSourceOrder } from "../../src/source/diagnostic.js";
import { evaluate, type Way } from "./outcome.js";
import { Programs } from "./programs.js";
import { property } from "./property.js";

async function observe(text: string, way: Way) {
  const { session, value, errors, warnings, logs } = await evaluate(text, way);
  const printed = (reveal: boolean) => print(value!, FORMATS.json, session.host.limits, reveal).bytes.toString();
  const shown = value === undefined ? [] : holdsSecret(value) ? [printed(false), printed(true)] : [printed(false)];
  const seen = { shown, errors, warnings: inSourceOrder(warnings), logs };
  return { seen, errors };
}

function repaired(text: string, errors: readonly Diagnostic[]): string {
  const lines = text.split("\n");
  for (const { line, column, endLine, endColumn } of new Map(errors.map((each) => [each.line, each])).values()) {
    if (line === endLine)
      lines[line - 1] = `${lines[line - 1]!.slice(0, column - 1)}1${lines[line - 1]!.slice(endColumn - 1)}`;
  }
  return lines.join("\n");
}

property(
  "a file gives the same with a block for every object, and with a trace",
  { runs: 200, expected: ["value", "error, then value"] },
  (c) => new Programs(c).file(),
  async (text) => {
    // An error hides the value, so what it points at is replaced, and the file is compared again.
    for (let repairs = 0; ; repairs++) {
      const { seen, errors } = await observe(text, "usual");
      for (const way of ["with every block", "traced"] as const)
        assert.deepStrictEqual(seen, (await observe(text, way)).seen);
      if (errors.length === 0) return repairs === 0 ? "value" : "error, then value";
      if (repairs === 3 || errors[0]!.code === "syntax") return "error";
      text = repaired(text, errors);
    }
  },
);
