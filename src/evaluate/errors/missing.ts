/** The errors for names, keys and operators that are not there. */
import { Block, Definition, templateOf } from "../../resolve/block.js";
import { CAPITALS } from "../../resolve/meanings.js";
import { findInSections, keysOf, listKeys, namesIn, NO_WAITING, ownEntry, suggest } from "../../resolve/names.js";
import { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { Name } from "../../syntax/ast.js";
import type { Callee } from "../../syntax/calls.js";
import type { Scope } from "../scope/scope.js";
import { describeType, isDict, isList, Secret, show, unwrap, type Value } from "../values/value.js";

/**
 * Call it before reporting an unknown name. If a member that might have defined the name has failed, this throws that
 * error instead.
 */
export function throwBlockFaults(scope: Scope): void {
  for (let block: Block | undefined = scope.block; block; block = block.parent) block.throwIfFailed();
  Fault.throwAny(scope.block.tree.faults.slice(0, 1));
}

function* knownNames(scope: Scope): Iterable<string> {
  yield* scope.frame?.names() ?? [];
  yield* scope.host.context.keys();
  yield* scope.block.tree.candidates(namesIn(scope.block));
}

export function selfReferenceFault({ path, slot }: Definition, scope: Scope, span: Span): Fault {
  return scope.fail("cycle", `\`${scope.inFunction ? slot.key : path}\` refers to itself`, span, {
    hint: `No earlier layer or outer block has \`${slot.key}\` for it to build on.`,
  });
}

const NO_PROVIDER = "`@auth` is known during a request, once `#auth { providers: { … } }` has a provider.";

export function unknownName(scope: Scope, node: Name): Fault {
  const { name, sigil } = node;
  throwBlockFaults(scope);
  const own = ownEntry(scope.item, name);
  if (own) return selfReferenceFault(own, scope, node);
  const hint =
    hintInTemplate(scope, node) ??
    (name === "auth" && sigil === "@" && scope.host.serves ? NO_PROVIDER : undefined) ??
    suggest(name, () => knownNames(scope), sigil) ??
    (scope.host.operators.find(name)
      ? `To call the operator, write \`@${name}(…)\`.`
      : CAPITALS.test(name)
        ? `For an environment variable that may be unset, write \`@env("${name}", default)\`.`
        : "If this is text, put it in quotes.");
  return scope.fail("unknown-name", `Nothing is called \`${name}\``, node, { hint });
}

export function unknownOperator(scope: Scope, { name, head, call }: Callee): Fault {
  throwBlockFaults(scope);
  if (name === "extend") {
    return scope.fail(
      "unsupported",
      "`@extend` takes one template, and stands as a member of a block",
      { start: head.start, end: call.end },
      {
        hint: "Write `name { @extend($template) }`, and in a function `=> ({ @extend($template) })`.",
      },
    );
  }
  const known = [...scope.block.tree.candidates(scope.host.operators.names()), ...knownNames(scope)];
  const family = scope.host.operators.methodsOf(head.name);
  const hint =
    didYouMean(name, known, "@") ??
    (family.length > 0 && name.includes(".")
      ? `The \`@${head.name}\` operators: ${family.join(", ")}.`
      : "Define it as a function in the file, or pass it in the `operators` option.");
  const span = { start: head.start, end: call.start };
  return scope.fail("unknown-operator", `There is no operator or function \`@${name}\``, span, { hint });
}

/** @param owner the range of what has no such key */
export function unknownKey(scope: Scope, from: Value | Block, key: Value, span: Span, owner: Span): Fault {
  const written = scope.unit.source.slice(owner);
  const label = written.length <= 60 && /^[@$]?[\p{L}_][^\n"'(]*$/u.test(written) ? `\`${written}\`` : "This";
  const shown = typeof key === "string" && key.length <= 80 ? `\`${key}\`` : show(key);
  if (from === null) {
    const hint = "Write `?.` before the key, or a default after `??`.";
    return scope.fail("type", `${label} is null, so it has no key ${shown}`, span, { hint });
  }
  const isBlock = typeof from === "object" && "tree" in from;
  if (!isBlock && !isDict(unwrap(from))) {
    const what = isList(from) ? `a list of ${from.length}` : describeType(from);
    return scope.fail(
      "unknown-key",
      `${label} is ${what}, with no ${typeof key === "number" ? "index" : "key"} ${shown}`,
      span,
    );
  }
  const keys = (): Iterable<string> => (isBlock ? keysOf(from) : isDict(from) ? from.keys() : []);
  const near = typeof key === "string" ? suggest(key, () => scope.block.tree.candidates(keys())) : undefined;
  return scope.fail("unknown-key", `${label} has no key ${shown}`, span, {
    hint: near ?? (from instanceof Secret ? undefined : listKeys(keys())),
  });
}

export function methodOfNull(scope: Scope, key: string, owner: Span): Fault {
  return scope.fail("type", `This is null, so it has no method \`${key}\``, owner, {
    hint: `Write \`?.${key}(…)\`, or give it a default with \`??\`.`,
  });
}

export function wholeSelf(scope: Scope, head: Name): Fault {
  return scope.fail("unsupported", "`@self` cannot be used as a whole, since a block cannot hold itself", head, {
    hint: "Name one of its keys: `@self.key`.",
  });
}

export function notText(scope: Scope, value: Value, span: Span): Fault {
  const hint =
    value === null
      ? 'Give it a default: `${… ?? "text"}`.'
      : "Pick one value from it, or use `@join` or `@json.stringify`.";
  return scope.fail("type", `Cannot put ${describeType(value)} into a string`, span, { hint });
}

/** The hint for a name in a template that a top-level section has, since templates do not look there. */
function hintInTemplate({ block, unit }: Scope, { name, sigil }: Name): string | undefined {
  const template = templateOf(unit);
  const found = template && findInSections(block, { name, sigil }, NO_WAITING);
  if (!template || !found || found instanceof Block) return undefined;
  const { path } = found instanceof Definition ? found : found[0];
  const user = template.block.owner ? `\`${template.block.owner.key}\`` : "the block";
  const other = `@${path}`.replaceAll(".$", ".");
  return `A ${template.isType ? "type" : "template"} does not look into other sections. Give ${user} its own \`${name}\`, or write \`${other}\`.`;
}
