/** What evaluation does differently for the handlers and settings of directives. */
import type { Definition } from "../../resolve/block.js";
import type { Expression } from "../../syntax/ast.js";
import { scopeOf } from "../blocks/progress.js";
import type { Activation, Ambient } from "../run/run.js";
import type { Step } from "../run/task.js";
import { Scope } from "../scope/scope.js";
import { Callable, type Value } from "../values/value.js";
import { Answers } from "./answers.js";

const GUARDING = Symbol("guarding");

/** True in a `check` or `condition`, where an absent header must not equal an unset variable. */
export function isGuarding(ambient: Ambient): boolean {
  return ambient.has(GUARDING);
}

/** A setting that is evaluated for each request. If it gives a function, that is called with the arguments. */
export class PerRequest extends Callable {
  constructor(
    readonly entry: Definition,
    readonly node: Expression = entry.node.value,
  ) {
    super();
  }

  /** Each item of a list that is written there, to be evaluated on its own; or else only itself. */
  get items(): PerRequest[] {
    const { node } = this;
    const isPlainList = node.kind === "List" && node.items.every((item) => item.kind !== "Spread");
    return isPlainList ? node.items.map((item) => new PerRequest(this.entry, item as Expression)) : [this];
  }

  *call(args: readonly Value[], caller: Activation): Step<Value> {
    const { entry } = this;
    const guards = entry.slot.key === "check" || entry.slot.key === "condition";
    const activation = guards ? { ...caller, ambient: new Map(caller.ambient).set(GUARDING, true) } : caller;
    const { unit, block, frame } = scopeOf(entry, caller);
    const scope = new Scope(unit, block, entry, frame, true, activation);
    const value = yield* scope.evaluate(this.node);
    if (value instanceof Callable) return yield* value.call(args, activation);
    const answers = Answers.of(caller);
    answers?.note(value, answers.isAnswer(this.node, value, scope));
    return value;
  }
}
