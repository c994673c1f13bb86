/**
 * Decides what the first name of a path means. The evaluator and the checker share this code. They differ only in what
 * they bind to a local, and in whether they wait for a block whose keys are not decided yet.
 */
import { didYouMean } from "../source/suggest.js";
import type { DollarName, Expression, Name, PathStep } from "../syntax/ast.js";
import { type Callee, calleeOf } from "../syntax/calls.js";
import { Block, Definition, type Item } from "./block.js";
import { bodyOf } from "./gather.js";
import { findInBodies, findInSections, namesIn, ownEntry, type Searcher, type Wanted } from "./names.js";

/** How the name of an environment variable is spelt. */
export const CAPITALS = /^[A-Z][A-Z\d_]*$/;

interface Traits {
  readonly volatile?: unknown;
  readonly io?: unknown;
  readonly permission?: unknown;
}

/** What the lookup needs to know of the operators. */
export interface Operators<Operator extends Traits> {
  find(name: string): Operator | undefined;
  method(family: string, key: string): Operator | undefined;
  methodsOf(family: string): readonly string[];
  readsEnv(name: string): boolean;
  /** How many arguments it must be given. */
  arityOf(operator: Operator): number;
}

/**
 * The names in reach at one place. A local or a name of the context is bound to a value in a load, and to what is known
 * of it in a check.
 */
export interface NameScope<BoundTo> {
  readonly block: Block;
  local(name: string): BoundTo | undefined;
  context(name: string): BoundTo | undefined;
}

/** Two entries in different top-level sections that have the same name. */
export type Ambiguity = readonly [Definition, Definition];

/** What a name was found to be: a local, a name of the context, an entry, or two entries. */
export type Named<BoundTo> =
  | { readonly kind: "local" | "context"; readonly binding: BoundTo }
  /** `isFar`: no enclosing block has it, and one top-level section does. */
  | { readonly kind: "entry"; readonly entry: Definition; readonly isFar: boolean }
  | { readonly kind: "ambiguous"; readonly ambiguity: Ambiguity };

/** What a name means when no local, name of the context or entry has it. */
export type Unnamed<Operator> =
  | { readonly kind: "no-request" | "variable" | "unknown-name" }
  /**
   * An operator that is called without parentheses, since it needs no arguments. Its name takes `used` steps of the
   * path.
   */
  | { readonly kind: "operator"; readonly operator: Operator; readonly used: number }
  | { readonly kind: "unknown-operator"; readonly callee: Callee };

export const NO_REQUEST = {
  message: "There is no request outside a handler, so this is null",
  hint: "Move it into an `#api` or `#web` handler.",
};

export function isMethodCall(steps: readonly PathStep[], at: number): boolean {
  return steps[at]?.kind === "Key" && steps[at + 1]?.kind === "Call";
}

export function wantedBy({ name, sigil }: Name, steps: readonly PathStep[]): Wanted {
  const first = steps.at(0);
  return { name, sigil, key: first?.kind === "Key" ? first.key : undefined };
}

/** A local, or else a name of the context, which `$name` skips. */
export function findBinding<BoundTo>(around: NameScope<BoundTo>, { name, sigil }: Wanted): BoundTo | undefined {
  const local = around.local(name);
  return local !== undefined || sigil === "$" ? local : around.context(name);
}

/** Gives a block if the searcher has to wait for that block's keys. */
export function findNamed<BoundTo>(
  around: NameScope<BoundTo>,
  wanted: Wanted,
  searcher: Searcher,
): Named<BoundTo> | Block | undefined {
  return findBindingNamed(around, wanted) ?? findEntryNamed(around.block, wanted, searcher);
}

export function findBindingNamed<BoundTo>(around: NameScope<BoundTo>, wanted: Wanted): Named<BoundTo> | undefined {
  const binding = findBinding(around, wanted);
  return binding === undefined
    ? undefined
    : { kind: around.local(wanted.name) === undefined ? "context" : "local", binding };
}

export function findEntryNamed(from: Block, wanted: Wanted, searcher: Searcher): Named<never> | Block | undefined {
  const near = findInBodies(from, wanted, searcher);
  const found = near ?? findInSections(from, wanted, searcher);
  if (found === undefined || found instanceof Block) return found;
  return found instanceof Definition
    ? { kind: "entry", entry: found, isFar: !near }
    : { kind: "ambiguous", ambiguity: found };
}

/** `@self` is the nearest block, whatever entries there are, unless a local or the context has that name. */
export function isSelf<BoundTo>(around: NameScope<BoundTo>, head: Name): boolean {
  return head.name === "self" && head.sigil === "@" && findBinding(around, head) === undefined;
}

/** The `NAME` of a path that is spelt like `@env.NAME`. Whether it reads the variable is up to `readsVariable`. */
export function keyAfterEnv(head: Name, steps: readonly PathStep[], operators: Operators<Traits>): string | undefined {
  const first = steps.at(0);
  if (first?.kind !== "Key" || head.sigil === "$" || isMethodCall(steps, 0)) return undefined;
  return operators.readsEnv(head.name) ? first.key : undefined;
}

/**
 * True if `@env.NAME` reads the environment. If the document has its own `env`, that needs `NAME` to be in capitals,
 * and not to be a key of that `env`.
 * @param env what the name `env` was found to be
 */
export function readsVariable<BoundTo>(
  key: string,
  env: Named<BoundTo> | undefined,
  has: (binding: BoundTo) => boolean,
): boolean {
  if (!env) return true;
  if (!CAPITALS.test(key)) return false;
  if (env.kind === "entry") return !(env.entry.isBlock && bodyOf(env.entry).keys.has(key));
  return env.kind === "ambiguous" || !has(env.binding);
}

/** The operator that a call names. A function of the file, a local or the context may still take its place. */
export function operatorNamed<Operator extends Traits>(
  { head, name }: Callee,
  operators: Operators<Operator>,
): Operator | undefined {
  return head.sigil === "$" ? undefined : operators.find(name);
}

/**
 * False if the text shows that the entry is no function, or that it does input or output. So a call of `@count(…)` does
 * not run the entry `count: @query(…)` to find out.
 */
export function mayGiveFunction({ node: { value }, role }: Definition, operators: Operators<Traits>): boolean {
  if (value.kind !== "Path") return role === "copy" || /^(Function|Name|Conditional|Binary)$/.test(value.kind);
  const operator = operators.find(calleeOf(value)?.name ?? "");
  return !operator || !(operator.io ?? operator.permission);
}

/**
 * True if `block.key(…)` calls this entry. If the entry cannot be a function and objects have a method `key`, the
 * method is called.
 */
export function isCalledInBlock(entry: Definition, operators: Operators<Traits>): boolean {
  return mayGiveFunction(entry, operators) || !operators.method("object", entry.slot.key);
}

/**
 * @param node the name, or the path that starts with it
 * @param mayRead tells whether `@NAME` may stand for the variable here
 */
export function meaningOfUnnamed<Operator extends Traits>(
  node: Expression,
  head: Name,
  item: Item | undefined,
  operators: Operators<Operator>,
  mayRead: (variable: string) => boolean,
): Unnamed<Operator> {
  const { name, sigil } = head;
  const first = node.kind === "Path" ? node.steps[0] : undefined;
  if (name === "request" && sigil !== "$" && (first || !ownEntry(item, name))) return { kind: "no-request" };
  if (sigil === "@") {
    if (CAPITALS.test(name) && first?.kind !== "Call" && mayRead(name)) return { kind: "variable" };
    const isDotted = first?.kind === "Key" && operators.methodsOf(name).length > 0;
    const operator = operators.find(isDotted ? `${name}.${first.key}` : name);
    if (operator?.volatile && !operator.io && operators.arityOf(operator) === 0) {
      return { kind: "operator", operator, used: isDotted ? 1 : 0 };
    }
  }
  const callee = calleeOf(node);
  return callee && !isMethodOfName(callee, item, operators)
    ? { kind: "unknown-operator", callee }
    : { kind: "unknown-name" };
}

/**
 * True if an unknown call looks like a method on a mistyped name, as `@hots.split(",")` does, and not like a mistyped
 * operator, as `@strng.upper(x)` does.
 */
function isMethodOfName(callee: Callee, item: Item | undefined, operators: Operators<Traits>): boolean {
  const { head, name, args, index } = callee;
  if (index === 0 || operators.methodsOf(head.name).length > 0) return false;
  if (ownEntry(item, head.name)) return true;
  const key = name.slice(name.lastIndexOf(".") + 1);
  return ["string", "array", "object"].some((family) => {
    const method = operators.method(family, key);
    return method !== undefined && operators.arityOf(method) === args.length + 1;
  });
}

/** The warning for a `$name` in a string that refers to nothing. */
export function describeLiteralDollar({ name }: DollarName, block: Block): { message: string; hint: string } {
  const meant = CAPITALS.test(name)
    ? `For the environment variable, write \`\${@env("${name}")}\`.`
    : didYouMean(name, block.tree.candidates(namesIn(block)), "$");
  return {
    message: `Nothing is called \`${name}\`, so \`$${name}\` stays as text`,
    hint: `${meant ?? ""} For the text, write \`\\$${name}\` or use single quotes.`.trim(),
  };
}
