/**
 * A false `if:` skips a wrapper and lets the request through. This finds the uses of `if:` that read as if they refused
 * it.
 */
import type { Block, Tree } from "../../resolve/block.js";
import { type Diagnostic, error, warning } from "../../source/diagnostic.js";
import type { Site, Span } from "../../source/source.js";
import type { Directive, Expression, Node, ObjectNode } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { BUILT_IN_DIRECTIVES, isWrapper } from "../../syntax/directive-names.js";
import { nodesIn } from "../../syntax/walk.js";

/** The parts of a group of middleware that may turn a request away. */
const GUARDS = /^(auth|before|validation|rate_limit|requires)$/;
/** These give 0, null or empty text when they find nothing. */
const LOOKS_UP = /^(query|Query|env|http|cache\.get|file\.read|host\.invoke)(\.|$)/;
const COMPARES = /^(==|!=|<|<=|>|>=|in)$/;

type SiteOfSpan = (span: Span) => Site;

export function* misleadingConditions({ root, directives }: Tree): Generator<Diagnostic> {
  for (const { node: top, origin } of directives) {
    const siteOf: SiteOfSpan = (span) => origin.unit.site(span);
    for (const node of nodesIn(top, ({ kind }) => kind === "Directive")) {
      if (node.kind !== "Directive" || !isWrapper(node.name)) continue;
      const found = node.nested.length > 0 ? emptyWrapper(node, siteOf) : undefined;
      if (found) yield found;
      for (const condition of found ? [] : conditionsOfGuards(node)) {
        const name = lookUpIn(condition, root);
        if (name === undefined) continue;
        const message = `When \`@${name}\` gives 0 or nothing, \`if\` skips this guard and the request goes through`;
        yield warning("near-miss", message, siteOf(condition), {
          hint: "To turn such a request away, write `#middleware { before: … }`. To skip the guard, compare the result, as in `… > 0`.",
        });
      }
    }
  }
}

/** Reports a wrapper with no settings, or with only an `if`. Its author probably meant that `if` to refuse requests. */
function emptyWrapper(directive: Directive, siteOf: SiteOfSpan): Diagnostic | undefined {
  const { name, args, settings, start, nameEnd } = directive;
  const [condition, ...others] = [...namedIf(directive), ...entryIf(settings)];
  if (others.length > 0 || args.length + settings.members.length > (condition ? 1 : 0)) return undefined;
  if (name === "auth") {
    if (!condition || !nodesIn(condition).some((node) => node.kind === "Name" && node.name === "auth"))
      return undefined;
    const message = "This `if` skips `#auth` for the callers who fail it, so they are let in";
    return error("directive", message, siteOf(condition), { hint: "Write `check:` in place of `if:`." });
  }
  if (name !== "middleware") return undefined;
  if (!condition)
    return warning(
      "no-effect",
      "This `#middleware` has no settings, so it does nothing",
      siteOf({ start, end: nameEnd }),
      {
        hint: "Write them in a block before that of the routes: `#middleware { before: … } { … }`.",
      },
    );
  const message = "This `#middleware` has nothing for `if` to skip, so every request reaches its routes";
  const hint = "To turn requests away, write `before:` in place of `if:`. Otherwise give it a hook or a built-in.";
  // A route admits only its own methods, so a test of the method leaves nothing open.
  return isAboutMethod(condition)
    ? warning("no-effect", message, siteOf(condition), { hint })
    : error("directive", message, siteOf(condition), { hint });
}

function isAboutMethod(condition: Expression): boolean {
  return nodesIn(condition, ({ kind }) => kind !== "Path").every((node) => {
    if (node.kind !== "Path") return node.kind !== "Name" && node.kind !== "DollarName" && node.kind !== "Text";
    const [step] = node.steps;
    return node.head.kind === "Name" && node.head.name === "request" && step?.kind === "Key" && step.key === "method";
  });
}

function namedIf({ args }: Directive): Expression[] {
  return args.flatMap(({ name, value }) => (name === "if" ? value : []));
}

function entryIf({ members }: ObjectNode): Expression[] {
  return members.flatMap((member) => (member.kind === "Entry" && member.key === "if" ? member.value : []));
}

function conditionsOfGuards(directive: Directive): Expression[] {
  const { name, args, settings } = directive;
  const isGuard = (key: unknown): boolean => typeof key === "string" && GUARDS.test(key);
  const holdsGuard = ({ members }: ObjectNode): boolean =>
    members.some((member) => member.kind === "Entry" && isGuard(member.key));
  const guards =
    isGuard(name) || !BUILT_IN_DIRECTIVES.has(name) || holdsGuard(settings) || args.some((arg) => isGuard(arg.name));
  const own = guards ? [...namedIf(directive), ...entryIf(settings)] : [];
  if (name !== "middleware") return own;
  const inner = nodesIn(settings, (node) => node.kind === "Object" || (node.kind === "Entry" && node.key !== "config"));
  return own.concat(
    inner.flatMap((node) =>
      node.kind === "Entry" && node.value.kind === "Object" && (isGuard(node.key) || holdsGuard(node.value))
        ? entryIf(node.value)
        : [],
    ),
  );
}

/**
 * The name of an operator such as `@query` whose result decides the condition without being compared. Names of
 * top-level values and functions are followed.
 */
function lookUpIn(condition: Expression, root: Block): string | undefined {
  const mayPassOn = (node: Node): boolean =>
    node.kind === "Binary" ? !node.rest.some(({ operator }) => COMPARES.test(operator)) : node.kind !== "Unary";
  const values = new Set<Node>([condition]);
  for (const value of values) {
    for (const node of nodesIn(value, mayPassOn)) {
      const callee = node.kind === "Path" ? calleeOf(node) : undefined;
      const hasDefault = callee?.name.startsWith("env") && callee.args.length > 1;
      if (callee?.head.sigil === "@" && LOOKS_UP.test(callee.name) && !hasDefault) return callee.name;
      const name = node.kind === "Name" || node.kind === "DollarName" ? node.name : node.kind === "Text" && node.value;
      const entry = name ? (root.keys.get(name)?.last ?? root.variables?.get(name)?.last) : undefined;
      if (entry && !entry.isBlock) values.add(entry.node.value);
    }
  }
  return undefined;
}
