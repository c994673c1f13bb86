/** Sorts what stands in a directive's blocks into settings, a handler, and the directives that it wraps. */
import type { Span } from "../../source/source.js";
import type { Argument, Directive, Member, ObjectNode } from "../ast.js";
import { directiveName, isRoute, isTest, leadingSettings, TEST_SETTINGS } from "../directive-names.js";
import { bodiesOf } from "../walk.js";

export function shapeDirective(
  written: string,
  span: Span,
  args: Argument[],
  first: ObjectNode,
  second: ObjectNode | undefined,
): Directive {
  const name = directiveName(written.slice(1));
  const last = second ?? first;
  const own = first.members.filter(isNotDirective);
  const nested = [...first.members, ...(second?.members ?? [])].filter((member) => member.kind === "Directive");
  const isOwnBody = isTest({ name, args, nested }) && !own.every(isSetting);
  const count = second ? own.length : isOwnBody ? testSettingsCount(own) : settingsCount(name, args, own);
  const members = second ? second.members.filter(isNotDirective) : own.slice(count);
  const isEmptyRoute = own.length === 0 && isRoute(name) && args.length > 0;
  const hasHandler = members.length > 0 || (nested.length === 0 && (second !== undefined || isEmptyRoute));
  return {
    kind: "Directive",
    start: span.start,
    end: last.end,
    name,
    nameEnd: span.end,
    args,
    settings: { ...first, members: own.slice(0, count) },
    handler: hasHandler ? { kind: "Function", start: last.start, end: last.end, params: [], members } : undefined,
    nested,
  };
}

function isNotDirective(member: Member): boolean {
  return member.kind !== "Directive";
}

/** How many of the members of a directive's only block are settings. The rest is its handler. */
function settingsCount(name: string, args: readonly Argument[], members: readonly Member[]): number {
  if (members.some((member) => member.kind === "Entry" && member.key === "handler")) return members.length;
  if (args.length > 0 && isRoute(name)) return 0;
  const settings = args.length > 0 ? leadingSettings(name) : undefined;
  const runs = name === "cli" || name === "cron" || (isRoute(name) && members.some(isPath));
  if (!settings && !members.some(returns) && !(runs && members.some(acts))) return members.length;
  const end = members.findIndex(
    (member) =>
      member.kind !== "Entry" ||
      returns(member) ||
      (settings && !(typeof member.key === "string" && settings.has(member.key))),
  );
  return end < 0 ? members.length : end;
}

/** A test's only block holds its settings, unless there is a statement in it. */
function isSetting(member: Member): boolean {
  return (member.kind === "Entry" || member.kind === "Spread") && !returns(member);
}

function testSettingsCount(members: readonly Member[]): number {
  return members.findIndex(
    (member) => member.kind !== "Entry" || typeof member.key !== "string" || !TEST_SETTINGS.has(member.key),
  );
}

function isPath(member: Member): boolean {
  return member.kind === "Entry" && member.key === "route";
}

/** True for a call that stands as a member. It belongs to a handler, since as a setting it would run at every load. */
function acts(member: Member): boolean {
  return member.kind === "Effect" || bodiesOf(member).some((body) => body.some(acts));
}

function returns(member: Member): boolean {
  if (member.kind === "Entry") return member.key === "return";
  return member.kind === "Return" || bodiesOf(member).some((body) => body.some(returns));
}
