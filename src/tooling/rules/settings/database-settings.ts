/** `database`, `ignored-setting`: what a query would say of `#database { … }`, and of a `db:` that names none. */
import { examineUrl } from "../../../adapters/database/url.js";
import { ConnectionError } from "../../../evaluate/adapters/database.js";
import { ignoreSetup, noSuchDatabase, readDatabase, urlOf } from "../../../operators/query/settings.js";
import { isConfiguration, settingsName } from "../../../resolve/directives.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import { didYouMean } from "../../../source/suggest.js";
import type { Known } from "../../analysis/types.js";
import { onEachOccasion } from "./possible-values.js";
import { argumentOf } from "../call-arguments.js";
import { partlyKnown, Rehearsal, seesAllDirectives } from "./collecting-call.js";
import type { Rule } from "../rule.js";

export const databaseSettings: Rule = function* (facts) {
  const names: string[] = [];
  for (const fact of facts.directives) {
    const { node, parent } = fact;
    const name = settingsName(node);
    if (node.name !== "database" || parent || (name === undefined && !isConfiguration(node))) continue;
    if (name !== undefined) names.push(name);
    const judgeAll = (known: Known): Diagnostic[] => judge(Rehearsal.ofDirective(facts, fact, "query"), known, name);
    const known = fact.settings();
    yield* judgeAll(known);
    yield* onEachOccasion(known, judgeAll);
  }
  for (const fact of facts.calls) {
    const name = fact.operator.permission === "database" ? argumentOf(fact, "db")?.value : undefined;
    if (typeof name !== "string" || names.includes(name) || !seesAllDirectives(facts)) continue;
    const call = Rehearsal.ofCall(facts, fact);
    call.report(noSuchDatabase(call, name, didYouMean(name, names)));
    yield* call.diagnostics;
  }
};

function judge(call: Rehearsal, known: Known, name: string | undefined): Diagnostic[] {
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
