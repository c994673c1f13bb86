/** Checks commands as `tusk run` does, and the conditions and alerts of jobs as `tusk cron` does. */
import { likelyFlags } from "../../../directives/cli/bare-options.js";
import { commandDeclaredTwice, type CommandNode, commandOf, rootCommand } from "../../../directives/cli/commands.js";
import { cliSchemas } from "../../../directives/cli/schemas.js";
import { conditionsOf } from "../../../directives/cron/conditions.js";
import { cronSchemas } from "../../../directives/cron/schemas.js";
import { checkStandsAlone } from "../../../directives/nesting.js";
import { alertChannels } from "../../../directives/sending/alerts.js";
import { isSettings, UNEVALUATED } from "../../../directives/settings.js";
import { mayWrite } from "../../../evaluate/blocks/writes.js";
import type { Callable } from "../../../evaluate/values/value.js";
import { isConfiguration } from "../../../resolve/directives.js";
import { startupRolesIn } from "../../../resolve/startup-roles.js";
import { restated, warning } from "../../../source/diagnostic.js";
import type { Site } from "../../../source/source.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import { parseDirective, settingAt, sitesBelow, SOME_FUNCTION } from "./partial-settings.js";
import { hostMayMend, type StaticService } from "./service.js";

/** The settings that name a command or give it parameters. */
const DECIDING = ["command", "args", "options", "default_options", "flags", "validation", "interactive"];

/** Gives the command of each `#cli`, where its parameters are known. */
export function judgeCommands(service: StaticService): Map<DirectiveFact, CommandNode> {
  const commands = new Map<DirectiveFact, CommandNode>();
  const facts = service.inside().filter(({ node }) => node.name === "cli");
  for (const fact of facts) judgeWrites(service, fact);
  const general = facts.length > 0 ? service.configured("cli", cliSchemas.configuration) : undefined;
  if (!general || !hasKnownParameters(general.written)) return commands;
  const handlers = {
    requireHandler(name: string, site: Site): Callable {
      if (!service.findHandler(name))
        service.problems.push(restated(service.unknownHandler(name, site), { severity: "warning" }));
      return SOME_FUNCTION;
    },
  };
  const root = service.attempt(() => rootCommand(handlers, general));
  if (!root) return commands;
  service.problems.push(...likelyFlags(root));
  const taken = new Map<string, { fact: DirectiveFact }[]>();
  for (const fact of facts.filter(({ node }) => isConfiguration(node))) {
    commands.set(fact, root);
    for (const { name } of root.children) service.claim(taken, name, { fact });
  }
  for (const fact of facts.filter(({ node }) => !isConfiguration(node))) {
    const declared = parseDirective(service.useOf(fact), cliSchemas.settings);
    if (!declared || !hasKnownParameters(declared.written)) continue;
    const command = service.attempt(() => commandOf(handlers, declared, fact.node.handler && SOME_FUNCTION, root));
    if (!command) continue;
    commands.set(fact, command);
    service.problems.push(...likelyFlags(command, root.parameters));
    if (service.claim(taken, command.name, { fact })) service.refuse(commandDeclaredTwice(command));
  }
  return commands;
}

/** Warns of a setting that writes. It is no error, since only a run can tell whether the call is reached. */
function judgeWrites({ facts, problems }: StaticService, { node, point, unit }: DirectiveFact): void {
  for (const [member, startupRole] of startupRolesIn(node, isConfiguration(node))) {
    if (startupRole !== "setting" && startupRole !== "shown") continue;
    // A `handler` expression may choose among functions that write. They write when they are called, and not at
    // start-up.
    if (member.kind !== "Entry" || (member.key === "handler" && member.value.kind !== "Path")) continue;
    if (!mayWrite(member, point.block, facts.operators)) continue;
    const message = "This setting would write at every start, which a command's settings may not do";
    problems.push(warning("ignored-setting", message, unit.site(member), { hint: "Move the call into the handler." }));
  }
}

function hasKnownParameters(written: unknown): boolean {
  const isKnown = (data: unknown): boolean =>
    isSettings(data) ? Object.values(data).every(isKnown) : data !== UNEVALUATED;
  if (!isSettings(written) || !DECIDING.every((key) => isKnown(written[key]))) return false;
  return [written.subcommands, written.commands].every((inner) =>
    isSettings(inner) ? Object.values(inner).every(hasKnownParameters) : inner !== UNEVALUATED,
  );
}

export function judgeJobs(service: StaticService): void {
  for (const fact of service.inside()) {
    for (const name of ["cron", "cli"]) service.attempt(() => checkStandsAlone(name, fact.node, fact.unit.source));
    if (fact.node.name !== "cron") continue;
    const use = service.useOf(fact);
    const alerts = settingAt(use.settings, "settings", "alerts");
    const general =
      isSettings(alerts) && parseDirective({ ...use, settings: { settings: { alerts } } }, cronSchemas.configuration);
    if (general && general.knows("settings", "alerts", "channels")) {
      const siteOf = sitesBelow(use, "settings", "alerts");
      service.attempt(() => alertChannels(service, general.settings.settings.alerts, siteOf), hostMayMend);
    }
    const jobs = settingAt(use.settings, "jobs");
    for (const keys of [[], ...Object.keys(isSettings(jobs) ? jobs : {}).map((key) => ["jobs", key])]) {
      const conditions = settingAt(use.settings, ...keys, "conditions");
      if (!isSettings(conditions)) continue;
      const job = parseDirective(
        { ...use, args: [], settings: { conditions }, siteOf: sitesBelow(use, ...keys) },
        cronSchemas.settings,
      );
      if (job) service.attempt(() => conditionsOf(service, job), hostMayMend);
    }
  }
}
