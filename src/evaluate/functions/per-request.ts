/** What evaluation does differently for the handlers and settings of directives. */
import type { Definition } from "../../resolve/block.js";
import type { Expression } from "../../syntax/ast.js";
import { scopeOf } from "../blocks/progress.js";
import type { Activation, Ambient } from "../run/run.js";
import type { Step } from "../run/task.js";
import { Scope } from "../scope/scope.js";
import { Callable, type Value } from "../values/value.js";
import { Answers } from "./answers.js";

const NULL_MATCH = Symbol("null match");
const NULL_MATCHES = new Map<string, NullMatch>([
  ["check", "error"],
  ["condition", "error"],
  ["before", "warning"],
]);

/** What it is when two nulls are compared in a guard, as an absent header and an unset variable are. */
type NullMatch = "error" | "warning";

/** Undefined outside a guard, where the two are simply equal. */
export function nullMatchIn(ambient: Ambient): NullMatch | undefined {
  return ambient.get(NULL_MATCH) as NullMatch | undefined;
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
    const match = NULL_MATCHES.get(entry.slot.key);
    const activation = match ? { ...caller, ambient: new Map(caller.ambient).set(NULL_MATCH, match) } : caller;
    const { unit, block, frame } = scopeOf(entry, caller);
    const scope = new Scope(unit, block, entry, frame, true, activation);
    const value = yield* scope.evaluate(this.node);
    if (value instanceof Callable) return yield* value.call(args, activation);
    const answers = Answers.of(caller);
    answers?.note(value, answers.isAnswer(this.node, value, scope));
    return value;
  }
}
