/** The wording of a reason: its kind, its notes and its position. */
import { ExternalRead } from "../../evaluate/trace/timeline.js";
import { type Decision, Definition, templateOf } from "../../resolve/block.js";
import type { Site } from "../../source/source.js";
import type { Reason } from "./explanation.js";
import { isSelection } from "./list-history.js";
import { Redactor } from "./redactor.js";

const KINDS = {
  env: "environment",
  read: "file",
  write: "file",
  net: "network",
  run: "call",
  database: "query",
  cache: "cache",
} as const;

export function kindOfExternalRead({ operator, variables }: ExternalRead): Reason["kind"] {
  if (!operator) return variables.size > 0 ? "environment" : "context";
  if (operator.permission) return KINDS[operator.permission];
  return operator.name === "import" || operator.name.endsWith(".tsk.get") ? "file" : "call";
}

/** The words for a condition, such as `because @debug is true`. */
export function describeDecision(redactor: Redactor, { item, members }: Decision): string {
  const { node } = item;
  const isSecret = redactor.readsSecret(item);
  if (node.kind === "If") {
    const chosen = node.arms.find((arm) => arm.members === members);
    if (chosen) return `because ${redactor.quote(item, chosen.test, isSecret)} is true`;
    return `because ${node.arms.map(({ test }) => `${redactor.quote(item, test, isSecret)} is false`).join(" and ")}`;
  }
  if (node.kind === "Switch") {
    const label = node.arms.find((arm) => arm.members === members)?.label;
    return `because ${redactor.quote(item, node.subject)} selects ${isSecret && !redactor.reveal ? "this case" : JSON.stringify(label)}`;
  }
  if (node.kind === "Entry" && typeof node.key !== "string") return `named by ${redactor.quote(item, node.key)}`;
  return `added by ${redactor.quote(item, node)}`;
}

/** The notes for an entry that comes from a template or a type, or that a selection has copied. */
export function originNotes({ origin, role }: Definition): string[] {
  if (role === "copy" && origin.parent instanceof Definition && isSelection(origin.parent))
    return ["as the item had it"];
  const template = templateOf(origin.unit);
  if (!template) return [];
  if (!template.isType) return [`in the template ${template.name}`];
  let named = template;
  // A record inside a type has no name of its own.
  while (!named.name && named.outer) named = named.outer;
  return [named.name ? `the default of the type ${named.name}` : "the default of its type"];
}

export function fileAndLineOf({ source, span }: Site): Pick<Reason, "file" | "line"> {
  return span.end === 0 ? { file: source.name } : { file: source.name, line: source.position(span.start).line };
}
