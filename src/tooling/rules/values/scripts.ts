/** `function`: JavaScript in a string has a syntax error. Node's parser reads it, and nothing runs it. */
import { type ScriptPosition, withNamedFunction } from "../../../evaluate/host/adapters/javascript.js";
import { siteWithin } from "../../../operators/fujsen/position.js";
import { noFunction, syntaxHint } from "../../../operators/fujsen/wording.js";
import { vm } from "../../../source/built-in.js";
import { isError } from "../../../source/fault.js";
import { printable } from "../../../source/render.js";
import { argumentsFor, callOf, literalText } from "../call-arguments.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

const SOURCES: ReadonlyMap<string, string> = new Map([
  ["fujsen", "source"],
  ["validate.custom", "check"],
]);
/** Forms of regular expressions that QuickJS may know and an older Node does not. */
const NEWER_THAN_NODE = /Duplicate capture group name|Invalid group|Invalid regular expression flags/;

export const scripts: CheckRule = function* (facts) {
  const seen = new Set<string>();
  for (const fact of facts.calls) {
    const parameter = SOURCES.get(fact.operator.name);
    const [node] = parameter ? argumentsFor(fact, parameter) : [];
    const literal = node && literalText(facts, fact, node);
    if (!parameter || !literal || seen.has(literal.text)) continue;
    const { text, site } = literal;
    const call = callOf(facts, fact);
    const problem = syntaxProblem(text);
    if (problem) {
      const at = problem.at ? siteWithin(site, text, problem.at) : site;
      const message = `The JavaScript has a syntax error: ${printable(problem.message)}`;
      yield* uncaughtDiagnostics(fact.point, () => call.fail("function", message, { at, hint: syntaxHint(text) }));
    } else if (!/function|=>|\)\s*\{/.test(text))
      yield* uncaughtDiagnostics(fact.point, () => noFunction(call, parameter));
    if (!fact.point.caught) seen.add(text);
  }
};

function syntaxProblem(source: string): { message: string; at: ScriptPosition | undefined } | undefined {
  try {
    // oxlint-disable-next-line no-new -- compiling it is the whole test
    new (vm().Script)(withNamedFunction(source), { filename: "script" });
    return undefined;
  } catch (thrown) {
    if (!isError(thrown) || thrown.name !== "SyntaxError" || NEWER_THAN_NODE.test(thrown.message)) return undefined;
    // The stack of a syntax error starts with the line's number, the line itself, and a caret below the mistake.
    const [, line, indent = ""] = /^script:(\d+)\n.*\n([ \t]*)/.exec(thrown.stack ?? "") ?? [];
    return { message: thrown.message, at: line ? { line: Number(line), column: indent.length + 1 } : undefined };
  }
}
