/** `directive`: handlers that nothing defines, and jobs whose schedules or dependencies cannot work. */
import {
  isJob,
  jobName,
  type JobReference,
  problemsAmong,
  scheduleProblem,
  workProblem,
} from "../../../directives/cron/checks.js";
import { HANDLER_SETTINGS, scheduleSchema } from "../../../directives/cron/schemas.js";
import { checkSettings, unknownHandler } from "../../../directives/settings.js";
import { isConfiguration } from "../../../resolve/directives.js";
import { keysOf } from "../../../resolve/names.js";
import { findEntryAt } from "../../../resolve/sites.js";
import { error } from "../../../source/diagnostic.js";
import { isRoute } from "../../../syntax/directive-names.js";
import type { DirectiveFact, Facts } from "../../analysis/facts.js";
import type { PartialValue } from "../../analysis/types.js";
import type { CheckRule } from "../rule.js";
import { below } from "../settings/below.js";
import { dataOf, isOpen, type PlainSettings, withNamedArguments } from "../settings/known-settings.js";

const keysIn = (known: PartialValue | undefined): [string, PartialValue][] => [...(known?.keys ?? [])];

function commandsIn(known: PartialValue): PartialValue[] {
  const inner = ["subcommands", "commands"].flatMap((key) => keysIn(known.keys?.get(key)));
  return [known, ...inner.flatMap(([, command]) => commandsIn(command))];
}

/** The settings of a directive that may name a handler. */
function handlersIn(fact: DirectiveFact): (PartialValue | undefined)[] {
  const { name } = fact.node;
  const known = withNamedArguments(fact);
  if (name === "cli" || isRoute(name)) return commandsIn(known).map(({ keys }) => keys?.get("handler"));
  const jobs = name === "cron" ? [known, ...keysIn(known.keys?.get("jobs")).map(([, job]) => job)] : [];
  return jobs.flatMap(({ keys }) => HANDLER_SETTINGS.map((key) => keys?.get(key)));
}

export const knownHandlers: CheckRule = function* ({ directives, trees: [tree], hostHandlers }) {
  // A branch, a spread or an import that failed may define anything.
  if (!tree || tree.root.pending.some(({ node }) => node.kind !== "Entry") || tree.faults.length > 0) return;
  for (const { value: name, site } of directives.flatMap(handlersIn).filter((known) => known !== undefined)) {
    if (typeof name !== "string" || hostHandlers.includes(name)) continue;
    const kind = findEntryAt(tree.root, name.split("."))?.entry.node.value.kind;
    if (!kind || kind === "Literal" || kind === "Object")
      yield unknownHandler(name, [...keysOf(tree.root), ...hostHandlers], site);
  }
};

export const workableJobs: CheckRule = function* (facts: Facts) {
  const crons = facts.directives.filter(({ node }) => node.name === "cron");
  const single = crons.filter(({ node }) => !isConfiguration(node));
  const jobs = single.map((fact, index): [string, PartialValue] => {
    const known = withNamedArguments(fact);
    return [jobName(dataOf(known) as PlainSettings, index), known];
  });
  for (const { node, unit, args } of single) {
    const written = node.args.flatMap(({ name, value }, at) =>
      name === undefined ? { value: args[at]?.value, node: value } : [],
    );
    const [first] = written;
    const hint = 'Put the schedule in quotes: `#cron "0 2 * * *" { … }`.';
    if (first && written.length > 1)
      yield error("directive", "A job has one schedule", unit.site(first.node), { hint });
    else if (first?.value !== undefined)
      yield* checkSettings("cron", scheduleSchema, first.value, () => unit.site(first.node)).diagnostics;
  }
  const whole = crons.find(({ node }) => isConfiguration(node))?.settings();
  if (whole && isJob(dataOf(whole) as PlainSettings))
    jobs.push([jobName(dataOf(whole) as PlainSettings, single.length), whole]);
  for (const [key, job] of keysIn(whole?.keys?.get("jobs")))
    jobs.push([jobName({ name: job.keys?.get("name")?.value ?? key }, 0), job]);

  for (const [index, [name, known]] of jobs.entries()) {
    const { keys, site } = known;
    if (!keys || isOpen(known) || whole?.open || [...keys.values()].some(({ optional }) => optional)) continue;
    const { args = [], handler } = single[index]?.node ?? {};
    const written = args.filter((arg) => arg.name === undefined).length;
    const works = [...HANDLER_SETTINGS, "run"].filter((key) => keys.has(key)).length + Number(handler !== undefined);
    const problem =
      scheduleProblem(name, Math.min(written, 1) + Number(keys.has("schedule")), site) ??
      workProblem(name, works, site);
    if (problem) yield problem;
  }

  const listed = whole?.keys?.get("jobs");
  const isUnsure =
    (whole && isOpen(whole)) ||
    (listed && !listed.keys) ||
    jobs.some(([, { keys }]) => keys?.has("name") && !keys.get("name")?.value);
  const outlines = jobs.map(([name, known]): JobReference => {
    const dependsOn = [known.keys?.get("depends_on")?.value ?? []].flat().filter((other) => typeof other === "string");
    return { name, dependsOn, siteOf: (...keys) => below(known, keys).site };
  });
  for (const problem of problemsAmong(outlines)) if (!isUnsure || problem.message.includes("cycle")) yield problem;
};
