/** Uses of `@auth` that cannot do what they seem to. */
import type { Registry } from "../../evaluate/host/registry.js";
import type { Block, Tree } from "../../resolve/block.js";
import { findEntryAt } from "../../resolve/sites.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { Directive, Expression } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { type FileNodes, nodesReachedFrom } from "./nodes.js";

/** A caller is data from a token or a session, so it has only the methods of data. */
export function* callerMethods(code: readonly FileNodes[], operators: Registry): Generator<Diagnostic> {
  for (const { unit, nodes } of code) {
    for (const node of nodes) {
      const callee = node.kind === "Path" ? calleeOf(node) : undefined;
      if (callee?.head.sigil !== "@" || !callee.name.startsWith("auth.user.") || operators.find(callee.name)) continue;
      const method = callee.name.slice(callee.name.lastIndexOf(".") + 1);
      if (["string", "array", "object"].some((family) => operators.method(family, method))) continue;
      const site = unit.site({ start: node.start, end: callee.call.start });
      yield warning("unknown-operator", `\`@auth.user\` is data, so it has no method \`${method}\``, site, {
        hint: 'Compare a claim, as in `@auth.user.plan == "pro"`, or write `auth: { roles: ["admin"] }` on the route.',
      });
    }
  }
}

/**
 * Warns of an `#auth` whose `if` reads `@auth`. A false `if` skips the rule, so callers who have not signed in may get
 * in.
 */
export function* skippedRules({ root, directives }: Tree): Generator<Diagnostic> {
  const has = (...keys: string[]): boolean => findEntryAt(root, keys)?.rest.length === 0;
  if (has("#api", "auth") || has("#api", "auth_required")) return;
  for (const { node, origin } of directives) {
    for (const condition of outermostRules(node).flatMap(conditionsOf)) {
      if (!readsCaller(condition, root)) continue;
      const message = "`#auth` is skipped when its `if` is false, so a caller who has not signed in may get in";
      yield warning("no-effect", message, origin.unit.site(condition), {
        hint: "To turn such callers away, write `check:` in place of `if:`, or put a plain `#auth { … }` around this one.",
      });
    }
  }
}

/**
 * The `#auth` directives that are not inside another. An inner one is safe, since the outer one has required a sign-in.
 */
function outermostRules(directive: Directive): Directive[] {
  return directive.name === "auth" ? [directive] : directive.nested.flatMap(outermostRules);
}

function conditionsOf({ args, settings }: Directive): Expression[] {
  return [
    ...args.flatMap(({ name, value }) => (name === "if" ? value : [])),
    ...settings.members.flatMap((member) => (member.kind === "Entry" && member.key === "if" ? member.value : [])),
  ];
}

function readsCaller(start: Expression, root: Block): boolean {
  return nodesReachedFrom(start, root).some(
    (node) => node.kind === "Name" && node.sigil === "@" && node.name === "auth",
  );
}
