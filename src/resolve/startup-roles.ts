/**
 * What stands among the settings of a command, a job or a route, and is none. Settings are evaluated at every start, so
 * such code would run for `--help`, and for every other command.
 */
import { type Diagnostic, warning } from "../source/diagnostic.js";
import type { Directive, Member } from "../syntax/ast.js";
import { calleeOf, extendedBy, isImport } from "../syntax/calls.js";
import { isRoute, leadingSettings, ROUTE_SETTINGS } from "../syntax/directive-names.js";
import { bodiesOf, nodesIn } from "../syntax/walk.js";
import type { Unit } from "./unit.js";

/**
 * `code` is never evaluated at the start. `data`, and what is only `shown` in the help, are if they write nothing. A
 * `setting` is, unless it is itself a write.
 */
export type StartupRole = "code" | "data" | "shown" | "setting";

const SHOWN = new Set(["description", "help", "usage", "version"]);
const HANDLERS = new Set(["handler", "command", "job", "job_class"]);
/** These hold commands or jobs by name. */
const GROUPS = new Set(["commands", "subcommands", "jobs"]);
/** Statements that judge the settings. */
const JUDGING = /^(assert|validate|error)\b/;

/** @param isData it is configuration, which a load gives as data */
export function startupRolesIn(node: Directive, isData: boolean): [Member, StartupRole][] {
  const { name, settings, handler } = node;
  const known = isRoute(name) ? !isData && ROUTE_SETTINGS : leadingSettings(name);
  if (!known) return [];
  // A command's handler reads it when it is called. Requests and runs of a job share the value from the start.
  const isShared = (key: string): boolean =>
    name !== "cli" && !!handler && nodesIn(handler).some((each) => each.kind === "Name" && each.name === key);
  const among = (members: readonly Member[]): [Member, StartupRole][] =>
    members.flatMap((member): [Member, StartupRole][] => {
      if (member.kind === "Loop") return [[member, "code"]];
      if (member.kind === "Effect") {
        const { value } = member;
        return isImport(value) || extendedBy(value) || JUDGING.test(calleeOf(value)?.name ?? "")
          ? []
          : [[member, "code"]];
      }
      if (member.kind !== "Entry") return bodiesOf(member).flatMap(among);
      const { key, value, variable } = member;
      if (typeof key !== "string") return [];
      if (!variable && GROUPS.has(key) && value.kind === "Object")
        return value.members.flatMap((each) =>
          each.kind === "Entry" && each.value.kind === "Object" ? among(each.value.members) : [],
        );
      if (!variable && HANDLERS.has(key)) return [[member, "setting"]];
      if (!variable && name === "cli" && SHOWN.has(key)) return [[member, "shown"]];
      if (!variable && name === "cli" && known.has(key)) return settingsIn(member);
      if ((!variable && (known.has(key) || GROUPS.has(key) || key === "settings")) || isShared(key)) return [];
      return [[member, key === "return" || (!isData && !isRoute(name)) ? "code" : "data"]];
    });
  return among(settings.members);
}

function settingsIn(member: Member): [Member, StartupRole][] {
  if (member.kind !== "Entry") return [];
  return member.value.kind === "Object" ? member.value.members.flatMap(settingsIn) : [[member, "setting"]];
}

/** An entry gets the warning of an unknown setting. */
export function ignoredStatements(node: Directive, isData: boolean, unit: Unit): Diagnostic[] {
  return startupRolesIn(node, isData)
    .filter(([{ kind }]) => kind !== "Entry")
    .map(([member]) =>
      warning(
        "ignored-setting",
        `This stands among the settings of \`#${node.name}\`, so it never runs`,
        unit.site(member),
        {
          hint: "Move it into the handler.",
        },
      ),
    );
}
