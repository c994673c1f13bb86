/** Calls that an operator gets on behalf of a directive, with no expression that asks for them. */
import type { Tree } from "../resolve/block.js";
import { OperatorCall } from "./call.js";
import type { Call, Operator } from "./operator.js";
import { scopeOf } from "./progress.js";
import type { Activation } from "./run.js";
import { evaluatorOf } from "./scope.js";
import type { Step } from "./task.js";

/** A call that stands at `#directive { … }`. Undefined if the document has no such settings. */
export function directiveCall(tree: Tree, directive: string, operator: Operator, asker: Activation): Call | undefined {
  const entry = tree.root.keys.get(`#${directive}`)?.last;
  return entry && new OperatorCall(operator, scopeOf(entry, asker), entry.site.span, undefined);
}

/** For the end of a whole asynchronous load. */
export function* runAfterLoad(tree: Tree, asker: Activation): Step<void> {
  for (const name of new Set(tree.directives.map(({ node }) => node.name))) {
    const operator = evaluatorOf(asker).operators.find(name);
    const call = operator?.afterLoad && directiveCall(tree, name, operator, asker);
    if (call) yield* operator.afterLoad(call);
  }
}
