/** `lost-keys` and `changed-kind`: warnings about a definition that replaces an earlier one. */
import { type Diagnostic, warning } from "../source/diagnostic.js";
import { isImport } from "../syntax/calls.js";
import { howToAmend, isInData, writtenPath } from "./amending-hints.js";
import type { Definition } from "./block.js";
import { dataFormatOf } from "./files.js";
import { namesUsedIn } from "./mentions.js";
import {
  isEmpty,
  isFromSpread,
  isListOrObject,
  literalKind,
  type Outline,
  type OutlineKind,
  outlineOf,
  outlineOfEvaluated,
} from "./outline.js";

const MOST_KEYS_NAMED = 3;
const NOTHING_AFTER_KEY = /^["']?[ \t]*[:=][ \t]*(?:$|[\r\n#]|\/[/*])/;
/** Kubernetes takes a number or text for each of these: `cpu: 1` and `cpu: "500m"`. */
export const NUMBER_OR_TEXT = /^(?:cpus?|memory|maxSurge|maxUnavailable|minAvailable|nodePort|targetPort)$/;

/** @param whole the last of the blocks that merge with `later`, or else `later` */
export function lostKeys(earlier: Definition, later: Definition, whole: Definition): Diagnostic | undefined {
  if (later.amends || earlier.role === "field" || (earlier.isBlock && later.isBlock)) return undefined;
  if (later.isBlock) return underBlock(earlier, later, whole);
  if (isEmptied(later)) return underNothing(earlier, later);
  return earlier.isBlock && (later.role === "entry" || isFromSpread(later)) ? underComputed(earlier, later) : undefined;
}

function underBlock(earlier: Definition, later: Definition, whole: Definition): Diagnostic | undefined {
  const old = outlineOf(earlier);
  if ((!isListOrObject(old) && old.kind !== "unknown") || isEmpty(old)) return undefined;
  const given = outlineOf(whole);
  // A block that brings in keys from elsewhere builds on the old value, or is a whole value of its own.
  if (!given.isComplete || hasSpread(later)) return undefined;
  const { path } = later;
  const [first = ""] = given.keys?.keys() ?? [];
  if (/^-?\d+$/.test(first) && old.kind !== "object") {
    const message = `\`${path}\` becomes an object with the key \`${first}\`, and the items of the list are lost`;
    return report(message, howToAmend(later), earlier, later);
  }
  if (old.kind === "list" && literalKind(earlier)) return undefined;
  const lost = keysMissing(old, given);
  if (lost.length === 0 && old.isComplete) return undefined;
  const message = `This replaces all of \`${path}\` and does not merge with it, so ${describeLoss(lost)}`;
  return report(message, howToAmend(later), earlier, later);
}

function underNothing(earlier: Definition, later: Definition): Diagnostic | undefined {
  const old = outlineOf(earlier);
  if (isEmpty(old) || !(isListOrObject(old) || isImport(earlier.node.value))) return undefined;
  const { path, keySite } = later;
  const loss = old.kind === "list" ? "its items are lost" : describeLoss(keysMissing(old, { kind: "null" }));
  return warning("lost-keys", `\`${path}\` has nothing below it, which makes it null, so ${loss}`, keySite, {
    path,
    hint: `To keep the earlier value, remove this line. If null is meant, write \`${later.slot.key}: null\`.`,
    related: relatedTo(earlier),
  });
}

/** An import, a spread or a choice seems to amend a block when it gives some of the block's keys, and not all. */
function underComputed(earlier: Definition, later: Definition): Diagnostic | undefined {
  const { node, role, slot, path } = later;
  const isChoice = node.value.kind === "Conditional" && node.value.arms.some(({ value }) => value.kind === "Object");
  if (role !== "copy" && (!(isChoice || isImport(node.value)) || buildsOnOld(later))) return undefined;
  const given = role === "copy" || later !== slot.last ? outlineOf(later) : outlineOfEvaluated(node.value, later);
  const old = outlineOf(earlier);
  const lost = keysMissing(old, given);
  if (!given.isComplete || lost.length === 0) return undefined;
  if (![...(given.keys?.keys() ?? [])].some((key) => old.keys?.has(key))) return undefined;
  const message = `This replaces all of \`${path}\` and does not merge with it, so ${describeLoss(lost)}`;
  const meant = role === "copy" ? "`@extend(…)` in place of the spread" : `\`${slot.key} { @extend(…) }\``;
  return report(message, `To merge them, write ${meant}.`, earlier, later);
}

export function changedKind(earlier: Definition, later: Definition): Diagnostic | undefined {
  const { slot, origin } = later;
  if (isFromSpread(later) || origin.settingsDepth > 0 || (earlier.isBlock && later.isBlock)) return undefined;
  const from = literalKind(earlier);
  const to = literalKind(later);
  if (!from || !to || from === to || from === "null" || to === "null") return undefined;
  if (slot.constraints?.some(({ node }) => node.type) || buildsOnOld(later)) return undefined;
  if (NUMBER_OR_TEXT.test(slot.key) && [from, to].every((kind) => kind === "number" || kind === "string"))
    return undefined;
  const { path, keySite } = later;
  const message = `\`${path}\` was ${withArticle(from)}, and this makes it ${withArticle(to)}`;
  const keep = isInData(later)
    ? `If both kinds are right, declare \`${slot.key}: any = …\` where it is first defined.`
    : `If the change is meant, write \`delete ${writtenPath(later)}\` above this.`;
  return warning("changed-kind", message, keySite, {
    path,
    hint: `${howToWrite(from, to, later)} ${keep}`,
    related: relatedTo(earlier),
  });
}

export function onlyTextHint(wanted: string): string {
  return `A .properties file holds only text, so give ${wanted} in a .tsk, JSON, YAML or TOML layer.`;
}

function howToWrite(from: OutlineKind, to: OutlineKind, { slot, path, origin }: Definition): string {
  if (to === "string" && dataFormatOf(origin.unit.source.name) === "properties") return onlyTextHint(withArticle(from));
  if (from === "boolean") return "Write `true` or `false`, without quotes.";
  if (from === "number") return to === "string" ? "Write a number, without quotes or a unit." : "Write a number.";
  if (from === "list") return "Write a list, in `[…]`.";
  if (from === "object") return `To change one of its keys, name it: \`${path}.KEY\`.`;
  if (to === "list" || to === "object") return "Write a string.";
  const declare = origin.unit.file.identity === "values" ? `, or declare \`${slot.key}: string = …\`` : "";
  return `Put the value in quotes${declare}.`;
}

function report(message: string, meant: string, earlier: Definition, later: Definition): Diagnostic {
  const { path, keySite } = later;
  const where = isInData(later) ? "in a layer before this one" : "above this";
  const hint = `${meant} If replacing is meant, write \`delete ${writtenPath(later)}\` ${where}.`;
  return warning("lost-keys", message, keySite, { path, hint, related: relatedTo(earlier) });
}

function relatedTo({ keySite }: Definition) {
  return [{ ...keySite, message: "the value that is replaced" }];
}

/** True for `key:` with no value, which is what remains when every line below it is made a comment. */
function isEmptied({ node, origin }: Definition): boolean {
  if (node.value.kind !== "Literal" || node.value.value !== null || node.keyEnd === node.start) return false;
  const { text } = origin.unit.source;
  const isSpelt = /^(?:null|nil|~)/i.test(text.slice(node.value.start, node.value.end));
  return !isSpelt && NOTHING_AFTER_KEY.test(text.slice(node.keyEnd, node.keyEnd + 200));
}

/** The first few keys that `given` lacks, and one more if there are more. */
function keysMissing(old: Outline, given: Outline): string[] {
  const missing: string[] = [];
  for (const key of old.keys?.keys() ?? []) if (!given.keys?.has(key) && missing.push(key) > MOST_KEYS_NAMED) break;
  return missing;
}

function describeLoss(lost: readonly string[]): string {
  const names = lost.map((key, at) => (at < MOST_KEYS_NAMED ? `\`${key}\`` : "more"));
  const last = names.pop();
  if (last === undefined) return "its other keys are lost";
  return names.length === 0 ? `${last} is lost` : `${names.join(", ")} and ${last} are lost`;
}

function buildsOnOld({ role, node, slot }: Definition): boolean {
  return role !== "copy" && namesUsedIn(node.value).has(slot.key);
}

function hasSpread({ node: { value } }: Definition): boolean {
  return value.kind === "Object" && value.members.some(({ kind }) => kind === "Spread");
}

function withArticle(kind: OutlineKind): string {
  return kind === "object" ? "an object" : `a ${kind}`;
}
