/**
 * `@import(…)`, `@name.tsk.get(…)` and `@name.tsk.set(…)`. They belong to the language, so a file's own function cannot
 * replace them.
 */
import type { Tree } from "../../resolve/block.js";
import type { ParsedFile } from "../../resolve/files.js";
import { gatherTree, importInto } from "../../resolve/gather.js";
import { parseKeyPath } from "../../resolve/key-path.js";
import { isImportName } from "../../syntax/calls.js";
import { evaluatePath, evaluateTree } from "../blocks/document.js";
import { type Call, operator, type Operator } from "../host/operator.js";
import { decidedBy } from "../trace/trace.js";
import { literalValue } from "../values/literal.js";
import { scopeOfCall } from "./call.js";

const OTHER_FILE = /^(.+\.tsk)\.(get|set)$/;

export function importOperatorNamed(name: string): Operator | undefined {
  if (isImportName(name)) return importOperator;
  const [, file, verb] = name.includes(".tsk.") ? (OTHER_FILE.exec(name) ?? []) : [];
  return file === undefined ? undefined : verb === "get" ? getOperator(file) : setOperator(file);
}

const importOperator = operator({
  name: "import",
  help: "As a member, puts a file's members here; as a value, gives that file's object.",
  example: '@import("local.tsk", optional: true)',
  params: { path: "string" },
  options: { optional: "boolean" },
  volatile: true,
  *run({ path, optional = false }, call) {
    if (call.secret)
      throw call.fail("argument", "The path of an import cannot be secret, since messages name the file");
    const { item, unit, block, activation, host } = scopeOfCall(call);
    if (item?.node.kind === "Effect" && item.node.start === call.span.start && item.node.end === call.span.end) {
      importInto(block, path, optional, call.span, decidedBy(item, scopeOfCall(call)));
      return null;
    }
    const file = block.tree.resolver.files.import(path, unit.site(call.span), optional);
    if (!file) return new Map();
    return file.data
      ? (literalValue(file.data, host.onObject) ?? null)
      : yield* evaluateTree(treeOf(file, call), activation);
  },
});

function getOperator(name: string): Operator {
  return operator({
    name: `${name}.get`,
    help: "Reads one key of the file of that name beside this one.",
    example: '@shared.tsk.get("db.host")',
    params: { path: "string", default: "any?" },
    secrets: "carries",
    volatile: true,
    *run({ path, default: fallback }, call) {
      const { unit, block, activation } = scopeOfCall(call);
      const keys = parseKeyPath(path);
      if (!keys) throw call.fail("argument", `${call.show(path)} is not a path such as "a.b[0]"`, { at: "path" });
      const file = block.tree.resolver.files.import(name, unit.site(call.span), false) as ParsedFile;
      const answer = yield* evaluatePath(treeOf(file, call), keys, activation);
      if (answer.value !== undefined) return answer.value;
      if (fallback !== undefined) return fallback;
      const hint = call.secret ? undefined : answer.hint;
      throw call.fail("unknown-key", `${name} has no key ${call.show(path)}`, { at: "path", hint });
    },
  });
}

function setOperator(name: string): Operator {
  return operator({
    name: `${name}.set`,
    help: "Gives the value with a warning, since loading changes no file.",
    example: '@shared.tsk.set("db.host", "h")',
    params: { path: "string", value: "any" },
    secrets: "sees",
    run({ value }, call) {
      call.warn("ignored-setting", `Loading changes no file, so ${name} stays as it is`, {
        hint: `To override the key, import ${name} and define the key after the import.`,
      });
      return value;
    },
  });
}

function treeOf(file: ParsedFile, call: Call): Tree {
  const { unit, block, host } = scopeOfCall(call);
  const imported = unit.imports(file, call.span, host.limits);
  const tree = host.trees.imported.get(file.identity) ?? gatherTree(block.tree.resolver, [imported]);
  host.trees.imported.set(file.identity, tree);
  return tree;
}
