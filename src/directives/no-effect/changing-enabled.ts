/**
 * Warns of an `enabled` that reads a file, a table or the clock. It is evaluated only at start-up, so it would not
 * follow them.
 */
import type { Block, Tree } from "../../resolve/block.js";
import { isConfiguration } from "../../resolve/directives.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { Directive, Expression } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { BUILT_IN_DIRECTIVES, isRoute } from "../../syntax/directive-names.js";
import { nodesIn } from "../../syntax/walk.js";
import { nodesReachedFrom } from "./nodes.js";

const CHANGING = /^(file|query|Query|date|time|http|metrics|cache\.(get|has)|host\.invoke)(\.|$)/;

export function* changingEnabled({ root, directives }: Tree): Generator<Diagnostic> {
  for (const { node: top, origin } of directives) {
    for (const node of nodesIn(top, ({ kind }) => kind === "Directive")) {
      for (const value of node.kind === "Directive" ? enabledSettingsOf(node) : []) {
        const name = changingCall(value, root);
        if (name === undefined) continue;
        const message = `\`enabled\` is read once, at start-up, so it does not follow \`@${name}\``;
        yield warning("no-effect", message, origin.unit.site(value), {
          hint: "Write `if:` on the middleware or the wrapper. That is evaluated for each request.",
        });
      }
    }
  }
}

function enabledSettingsOf(directive: Directive): Expression[] {
  const { name, args, settings } = directive;
  const isServed = isRoute(name) || name === "middleware" || name === "rate_limit";
  // Stores, providers, jobs and data have no `if`.
  const wraps = (name === "cache" || name === "auth" || !BUILT_IN_DIRECTIVES.has(name)) && !isConfiguration(directive);
  if (!isServed && !wraps) return [];
  const entries = nodesIn(
    settings,
    (node) => node.kind === "Object" || (node.kind === "Entry" && node.key !== "config"),
  );
  return [
    ...args.flatMap((arg) => (arg.name === "enabled" ? arg.value : [])),
    ...entries.flatMap((node) => (node.kind === "Entry" && node.key === "enabled" ? node.value : [])),
  ];
}

function changingCall(start: Expression, root: Block): string | undefined {
  // What `@cache` holds is evaluated again when it expires.
  return nodesReachedFrom(start, root, (node) => node.kind !== "Path" || calleeOf(node)?.name !== "cache")
    .map((node) => (node.kind === "Path" ? calleeOf(node) : undefined))
    .find((callee) => callee?.head.sigil === "@" && CHANGING.test(callee.name))?.name;
}
