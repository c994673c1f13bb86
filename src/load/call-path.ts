/** Implements `Document.call`. */
import { evaluatePath } from "../evaluate/blocks/document.js";
import { scopeOf } from "../evaluate/blocks/progress.js";
import { type Activation, Run } from "../evaluate/run/run.js";
import { runAsync } from "../evaluate/run/scheduler.js";
import type { Step } from "../evaluate/run/task.js";
import { Callable, describeType, unwrap, type Value } from "../evaluate/values/value.js";
import type { Definition, Tree } from "../resolve/block.js";
import { parseKeyPath } from "../resolve/key-path.js";
import { findEntryAt } from "../resolve/sites.js";
import { Fault } from "../source/fault.js";
import type { Expression, PathStep } from "../syntax/ast.js";
import { asTuskError, hostFunction } from "./host-values.js";
import type { Session } from "./session.js";

export async function callPath(session: Session, path: string, args: unknown[]): Promise<unknown> {
  const keys = parseKeyPath(path) ?? [path];
  const site = session.siteOf(keys);
  const tree = session.host.trees.main as Tree;
  let callable: Callable;
  try {
    const answer = await runAsync(evaluatePath(tree, keys, new Run(session.host, "load").activation));
    if (answer.value === undefined) throw Fault.at("unknown-key", `There is no key \`${path}\``, site, answer);
    const value = unwrap(answer.value);
    const found = typeof value === "string" ? findEntryAt(tree.root, keys) : undefined;
    if (value instanceof Callable) callable = value;
    else if (found) callable = new InlineScript(found.entry, found.rest);
    else throw Fault.at("type", `\`${path}\` is ${describeType(value)}, so it cannot be called`, site, { path });
  } catch (thrown) {
    throw asTuskError(thrown, site);
  }
  return hostFunction(callable, session.host, site)(...args);
}

/** Calls the JavaScript in a string, as if `@fujsen(…)` were written beside the entry that holds it. */
class InlineScript extends Callable {
  /** @param keys lead from the entry's value to the string */
  constructor(
    private readonly entry: Definition,
    private readonly keys: readonly string[],
  ) {
    super();
  }

  call(args: readonly Value[], caller: Activation): Step<Value> {
    const { entry, keys } = this;
    const span = { start: entry.node.start, end: entry.node.keyEnd };
    const name = (sigil: "@" | "$" | "", text: string): Expression => ({ kind: "Name", ...span, sigil, name: text });
    const steps = keys.map((key): PathStep => ({ kind: "Index", ...span, index: literalOf(key), optional: false }));
    function literalOf(key: string): Expression {
      return { kind: "Literal", ...span, value: key };
    }
    const own = name(entry.slot.variable ? "$" : "", entry.slot.key);
    const locals = new Map(args.map((value, index) => [`argument ${index + 1}`, value ?? null]));
    const values = [
      steps.length === 0 ? own : ({ kind: "Path", ...span, head: own, steps } as const),
      ...[...locals.keys()].map((local) => name("", local)),
    ];
    const call: PathStep = {
      kind: "Call",
      ...span,
      args: values.map((value) => ({ ...span, name: undefined, value })),
    };
    const scope = scopeOf(entry, caller).seeingItself().withActivation(caller).withLocals(locals);
    return scope.evaluate({ kind: "Path", ...span, head: name("@", "fujsen"), steps: [call] });
  }
}
