/**
 * `database`, `ignored-setting`: the problems that a query would find in `#database { … }`, and a `db:` that names no
 * database.
 */
import { examineUrl } from "../../../adapters/database/url.js";
import { ConnectionError } from "../../../evaluate/host/adapters/database.js";
import { ignoreSetup, noSuchDatabase, readDatabase, urlOf } from "../../../operators/query/settings.js";
import { isConfiguration, settingsName } from "../../../resolve/directives.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import { didYouMean } from "../../../source/suggest.js";
import type { PartialValue } from "../../analysis/types.js";
import { argumentFor } from "../call-arguments.js";
import type { CheckRule } from "../rule.js";
import { CollectingCall, partlyKnown, seesAllDirectives } from "./collecting-call.js";
import { judgePossibleValues } from "./possible-values.js";

export const databaseSettings: CheckRule = function* (facts) {
  const names: string[] = [];
  for (const fact of facts.directives) {
    const { node, parent } = fact;
    const name = settingsName(node);
    if (node.name !== "database" || parent || (name === undefined && !isConfiguration(node))) continue;
    if (name !== undefined) names.push(name);
    const judgeAll = (known: PartialValue): Diagnostic[] =>
      judge(CollectingCall.ofDirective(facts, fact, "query"), known, name);
    const known = fact.settings();
    yield* judgeAll(known);
    yield* judgePossibleValues(known, judgeAll);
  }
  for (const fact of facts.calls) {
    const name = fact.operator.permission === "database" ? argumentFor(fact, "db")?.value : undefined;
    if (typeof name !== "string" || names.includes(name) || !seesAllDirectives(facts)) continue;
    const call = CollectingCall.ofCall(facts, fact);
    call.report(noSuchDatabase(call, name, didYouMean(name, names)));
    yield* call.diagnostics;
  }
};

function judge(call: CollectingCall, known: PartialValue, name: string | undefined): Diagnostic[] {
  const database = readDatabase(call, partlyKnown(known));
  database.review(call.report);
  const url = known.open ? undefined : call.try(() => urlOf(database, name));
  try {
    if (url !== undefined && examineUrl(url) !== "sqlite") call.try(() => ignoreSetup(database));
  } catch (thrown) {
    if (!(thrown instanceof ConnectionError)) throw thrown;
    call.report(call.fail("database", thrown.message, { at: database.siteOf("url"), hint: thrown.details.hint }));
  }
  return call.diagnostics;
}
