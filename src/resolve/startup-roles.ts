/**
 * Classifies the members among the settings of a command, a job or a route. Settings are evaluated at every start, so
 * code that is left among them would also run for `--help`, and for every other command.
 */
import { type Diagnostic, warning } from "../source/diagnostic.js";
import type { Directive, Member } from "../syntax/ast.js";
import { calleeOf, extendedBy, isImport } from "../syntax/calls.js";
import { isRoute, leadingSettings, ROUTE_SETTINGS } from "../syntax/directive-names.js";
import { bodiesOf, nodesIn } from "../syntax/walk.js";
import type { Unit } from "./unit.js";

/**
 * Decides whether start-up evaluates a member. A member without a role is always evaluated.
 * - `code`: a statement, or an entry that is no setting. Never.
 * - `data`: an entry that is no setting, in a route or in configuration. Only if nothing in it may write.
 * - `shown`: text for the help. Only if nothing in it may write.
 * - `setting`: unless its whole value is a call that writes.
 */
export type StartupRole = "code" | "data" | "shown" | "setting";

const SHOWN = new Set(["description", "help", "usage", "version"]);
const HANDLERS = new Set(["handler", "command", "job", "job_class"]);
/** These hold commands or jobs by name. */
const GROUPS = new Set(["commands", "subcommands", "jobs"]);
/** Statements that validate the settings, and so belong among them. */
const JUDGING = /^(assert|validate|error)\b/;

/** @param isData it is configuration, which a load gives as data */
export function startupRolesIn(node: Directive, isData: boolean): [Member, StartupRole][] {
  const { name, settings, handler } = node;
  const known = isRoute(name) ? !isData && ROUTE_SETTINGS : leadingSettings(name);
  if (!known) return [];
  // True for an entry that the handler of a route or a job reads, whose value all calls share. A command reads it on
  // demand instead.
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

/** Warns of statements among the settings. Entries are left to the warning for an unknown setting. */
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
