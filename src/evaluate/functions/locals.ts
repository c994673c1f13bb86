/** Changes to the locals of a function: `a.b = v`, `list += more` and `@push`. */
import type { Span } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { Callee } from "../../syntax/calls.js";
import { applyOperator } from "../expressions/arithmetic.js";
import { andThen, type Eventual } from "../run/task.js";
import type { Frame } from "../scope/frame.js";
import type { Scope } from "../scope/scope.js";
import { memberOf } from "../values/members.js";
import { conceal } from "../values/secrets.js";
import { describeType, isDict, isList, type List, Secret, unwrap, type Value } from "../values/value.js";

/** A new object, in which `change` has been applied to the value below the keys. */
export function changeAt(
  old: Value,
  [key, ...rest]: readonly string[],
  change: (old: Value) => Value,
  scope: Scope,
  span: Span,
): Value {
  if (key === undefined) return change(old);
  const object = unwrap(old) ?? new Map<string, Value>();
  if (!isDict(object)) throw scope.fail("type", `Cannot set \`${key}\` in ${describeType(object)}`, span);
  scope.charge(object.size, span);
  const changed = new Map(object).set(key, changeAt(memberOf(old, key) ?? null, rest, change, scope, span));
  return old instanceof Secret ? conceal(changed) : changed;
}

export function holderOf(name: string, scope: Scope, span: Span): Frame {
  const holder = scope.inFunction ? scope.frame?.holder(name) : undefined;
  if (holder) return holder;
  throw scope.fail("unknown-name", `There is no local \`${name}\` to change`, span, {
    hint:
      didYouMean(name, scope.frame?.names() ?? []) ??
      `Only a function's locals can change. Bind one first: \`${name} = …\`.`,
  });
}

export function append(holder: Frame, name: string, items: List, scope: Scope, span: Span): void {
  scope.reserve("listItems", (holder.peek(name) as List).length + items.length, span);
  scope.chargeBulk(holder.append(name, items), span);
}

/** `@push(local, item)`, which like an assignment has no value. */
export function push({ args, path }: Callee, scope: Scope): Eventual<null> {
  const [target, item, extra] = args.map(({ value }) => value);
  const [head, steps] = target?.kind === "Path" ? [target.head, target.steps] : [target, []];
  const keys = steps.flatMap((step) => (step.kind === "Key" ? step.key : []));
  if (head?.kind !== "Name" || keys.length < steps.length || !item || extra) {
    throw scope.fail("argument", "`@push` takes the name of a local list, and one item", path, {
      hint: "For a new list, write `list + [item]`.",
    });
  }
  const holder = holderOf(head.name, scope, head);
  return andThen(scope.run(item), (value) => {
    const items = [value];
    const add = (old: Value): Value => {
      if (isList(unwrap(old))) return applyOperator("+", old, items, scope, path);
      throw scope.fail("argument", `\`@push\` adds to a list, not to ${describeType(old)}`, target ?? path);
    };
    if (keys.length === 0 && isList(holder.peek(head.name))) append(holder, head.name, items, scope, path);
    else holder.set(head.name, changeAt(holder.peek(head.name), keys, add, scope, path));
    return null;
  });
}
