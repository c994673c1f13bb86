/** Reports a damaged encrypted value, or a secret command that no load could run. It needs no key, and runs nothing. */
import { reveal } from "../../../evaluate/values/secrets.js";
import { isList, type List } from "../../../evaluate/values/value.js";
import { onFirstUse } from "../../../source/dependency.js";
import { Fault } from "../../../source/fault.js";
import { parseDuration } from "../../../source/units.js";
import type { CallFact, Facts } from "../../analysis/facts.js";
import { argumentFor, callOf } from "../call-arguments.js";
import type { CheckRule } from "../rule.js";

const PART = "some of its operators";
const crypto = onFirstUse(
  PART,
  () => require("../../../operators/crypto.js") as typeof import("../../../operators/crypto.js"),
);
const commands = onFirstUse(
  PART,
  () =>
    require("../../../operators/programs/secret-command.js") as typeof import("../../../operators/programs/secret-command.js"),
);

export const secretSources: CheckRule = function* (facts) {
  for (const fact of facts.calls) {
    // The test of `permission` skips a host's own operator of the same name, which has none.
    if (!fact.operator.conceals || !fact.operator.permission || fact.point.caught) continue;
    try {
      checkKnownArguments(facts, fact);
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      yield* thrown.diagnostics;
    }
  }
};

function checkKnownArguments(facts: Facts, fact: CallFact): void {
  const known = (parameter: string) => argumentFor(fact, parameter)?.value;
  const [text, command, seconds] = [known("value"), known("command") ?? null, parseDuration(known("timeout"))];
  // In a branch, text that does not look encrypted may be a placeholder that no load reaches.
  if (typeof text === "string" && (!fact.point.mayNotRun || /^\s*(tusk:|-----)/.test(text)))
    crypto().checkEncrypted(text, callOf(facts, fact));
  if (isList(command)) commands().wordsOf(reveal(command) as List, callOf(facts, fact));
  if (seconds !== undefined) commands().checkTimeout(seconds, callOf(facts, fact));
}
