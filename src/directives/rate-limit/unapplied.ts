/**
 * Reports `#rate_limit` settings that only adjust limits, in a document that sets no limit. It reads the syntax tree,
 * so a limit in any branch counts.
 */
import { isConfiguration } from "../../resolve/directives.js";
import { type Diagnostic, error, warning } from "../../source/diagnostic.js";
import type { Member, Node } from "../../syntax/ast.js";
import type { FileNodes } from "../no-effect/nodes.js";

const SHAPING = /^(enabled|strategies|policies|storage|adaptive|analytics|on_error)$/;
const HINT = 'Add `limit: 100` or `routes: { "/api": { … } }` to it, or put `#rate_limit … { … }` around routes.';

export function* unappliedLimits(code: readonly FileNodes[]): Generator<Diagnostic> {
  if (code.some(({ nodes }) => nodes.some(mayLimit))) return;
  for (const { unit, nodes } of code) {
    for (const node of nodes) {
      if (node.kind !== "Directive" || node.name !== "rate_limit" || isOff(node.settings.members)) continue;
      for (const member of node.settings.members) {
        if (member.kind !== "Entry" || member.value.kind !== "Object" || isOff(member.value.members)) continue;
        const { key, start, keyEnd } = member;
        if (typeof key !== "string" || key === "storage") continue;
        const message = `No route has a rate limit, so \`${key}\` of \`#rate_limit\` limits nothing`;
        const site = unit.site({ start, end: keyEnd });
        // The other settings may be in a shared file, for limits elsewhere. `adaptive` looks like a limit itself, so it
        // is an error.
        yield key === "adaptive"
          ? error("directive", message, site, { hint: HINT })
          : warning("no-effect", message, site, { hint: HINT });
      }
    }
  }
}

function mayLimit(node: Node): boolean {
  if (node.kind === "Entry") return typeof node.key === "string" && /^rate_?limit/.test(node.key);
  if (node.kind === "Literal" || node.kind === "Text") return node.value === "rate_limit";
  if (node.kind !== "Directive") return false;
  if (node.name !== "rate_limit") return node.args.some(({ name }) => name === "rate_limit");
  return (
    !isConfiguration(node) ||
    node.settings.members.some(
      (each) => each.kind !== "Entry" || typeof each.key !== "string" || !SHAPING.test(each.key),
    )
  );
}

/** It is, or may be, turned off. */
function isOff(members: readonly Member[]): boolean {
  return members.some(
    (each) =>
      each.kind === "Entry" && each.key === "enabled" && !(each.value.kind === "Literal" && each.value.value === true),
  );
}
