/**
 * Collects everything that an expression's result can depend on, without evaluating the expression. `@cache` builds
 * keys from it.
 */
import { Definition } from "../../resolve/block.js";
import { CAPITALS } from "../../resolve/meanings.js";
import type { Wanted } from "../../resolve/names.js";
import type { Name, Node, Path, PathStep } from "../../syntax/ast.js";
import { calleeOf, stringLiteral } from "../../syntax/calls.js";
import { childrenOf } from "../../syntax/walk.js";
import { valueIfAny } from "../blocks/entries.js";
import { keyedVariable, variableOf } from "../environment/variables.js";
import { Closure } from "../functions/closures.js";
import { type Step, Strength, waitFor } from "../run/task.js";
import { findInBlock } from "../scope/lookup.js";
import { findReferent, follow, ownFunction } from "../scope/referents.js";
import type { Scope } from "../scope/scope.js";
import type { Value } from "../values/value.js";

export function* inputsOf(node: Node, scope: Scope): Step<Value> {
  const survey = new Survey();
  survey.add(node, scope);
  for (const [part, home] of survey.expressions) {
    const { file, source } = home.unit;
    survey.found.push(file.identity, source.folder, source.slice(part));
    yield* survey.visit(part, home.withActivation(scope.activation), []);
  }
  return [scope.host.options.timezone ?? null, ...survey.found];
}

class Survey {
  readonly found: Value[] = [];
  /** The expression, and each function that it reaches. */
  readonly expressions: [Node, Scope][] = [];
  private readonly functions = new Map<Closure, number>();

  add(node: Node, scope: Scope): void {
    this.expressions.push([node, scope]);
  }

  /** @param bound the parameters of the functions around the node, which are not inputs */
  *visit(node: Node, scope: Scope, bound: readonly string[]): Step<void> {
    scope.charge(1, node);
    if (node.kind === "Name") return yield* this.mention(node, [], scope, bound);
    if (node.kind === "DollarName")
      return yield* this.mention({ name: node.name, sigil: "$" }, node.keys, scope, bound);
    if (node.kind === "Text") {
      const [name = "", ...keys] = node.value.split(".");
      return yield* this.mention({ name, sigil: "" }, keys, scope, bound);
    }
    let children = childrenOf(node);
    if (node.kind === "Path" && node.head.kind === "Name") {
      yield* this.path(node, node.head, scope, bound);
      children = children.slice(1);
    }
    const inner = node.kind === "Function" ? [...bound, ...node.params.map(({ name }) => name)] : bound;
    for (const child of children) if (child.kind !== "Literal") yield* this.visit(child, scope, inner);
  }

  private *path(node: Path, head: Name, scope: Scope, bound: readonly string[]): Step<void> {
    const callee = calleeOf(node);
    const operator = callee && scope.host.operators.find(callee.name);
    if (operator) {
      this.record((yield* waitFor(ownFunction(callee, scope))) ?? null);
      const subject = stringLiteral(callee.args[0]?.value);
      if (operator.inputs) this.found.push(operator.inputs(subject, scope.host));
      for (const wanted of operator.namesIn?.(scope.unit.source.slice(node)) ?? [])
        yield* this.mention(wanted, wanted.keys, scope, bound);
      const [name, ...keys] = (operator.rule && subject?.split(".")) || [];
      if (name !== undefined) yield* this.mention({ name, sigil: "@" }, keys, scope, bound);
      return;
    }
    const variable = yield* waitFor(keyedVariable(scope, head, node.steps));
    if (variable === undefined) yield* this.mention(head, leadingKeys(node.steps), scope, bound);
    else this.found.push(variableOf(scope.host, variable) ?? null);
  }

  /** Records the value of a name. An entry that fails, or that waits for this very expression, is recorded as null. */
  private *mention(wanted: Wanted, keys: readonly string[], scope: Scope, bound: readonly string[]): Step<void> {
    const { name, sigil } = wanted;
    if (bound.includes(name)) return;
    const isSelf = name === "self" && keys[0] !== undefined && !scope.frame?.holder(name);
    const start = yield* isSelf
      ? waitFor(findInBlock(scope, scope.block, keys[0] ?? "", keys.length > 1))
      : findReferent(scope, { name, sigil, key: keys[0] });
    if (start === undefined) return this.record((CAPITALS.test(name) && variableOf(scope.host, name)) || null);
    const { referent } = yield* follow(start, keys.slice(isSelf ? 1 : 0), scope, Strength.Insists);
    this.record(
      referent instanceof Definition
        ? ((yield* valueIfAny(referent, scope.activation, Strength.Insists)) ?? null)
        : referent,
    );
  }

  private record(value: Value): void {
    if (value instanceof Closure && !this.functions.has(value)) {
      this.functions.set(value, this.functions.size);
      this.add(value.node, value.scope);
    }
    this.found.push(value instanceof Closure ? ["function", this.functions.get(value) ?? 0] : [value]);
  }
}

function leadingKeys(steps: readonly PathStep[]): string[] {
  const keys: string[] = [];
  for (const step of steps) {
    const key = step.kind === "Key" ? step.key : step.kind === "Index" ? stringLiteral(step.index) : undefined;
    if (key === undefined) break;
    keys.push(key);
  }
  return keys;
}
