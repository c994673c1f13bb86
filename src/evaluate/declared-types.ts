/** `key: type = value` */
import type { Site } from "../source/source.js";
import type { DeclaredType, Expression } from "../syntax/ast.js";
import { type Conversion, convertText } from "./convert.js";
import { convertVariable, variableBehind } from "./environment.js";
import type { Scope } from "./scope.js";
import { derivedFromSecret } from "./secrets.js";
import type { Step } from "./task.js";
import { describeType, isInteger, isList, Secret, show, typeOf, unwrap, type Value } from "./value.js";

/**
 * The value of `node`, converted if it is text from the environment or an unquoted `yes`. Throws if it does not fit.
 * @param declared where the type is written
 */
export function* conform(
  written: Value,
  node: Expression,
  type: DeclaredType,
  declared: Site,
  scope: Scope,
): Step<Value> {
  const variable = yield* variableBehind(node, scope);
  const value = variable
    ? convertVariable(written, conversionsOf(type), (problem) =>
        scope.fail("env", `The environment variable ${variable} ${problem}`, node),
      )
    : type.name === "boolean"
      ? readSwitches(written, node)
      : written;
  const misfit = findMisfit(value, type, type.suffixes.length);
  if (misfit === undefined) return value;

  const label = scope.inFunction || !scope.path ? "The value" : `\`${scope.path}\``;
  const found = typeof unwrap(misfit) === "object" ? describeType(misfit) : `${describeType(misfit)}: ${show(misfit)}`;
  const spelled = type.name + type.suffixes.join("");
  const isBeside =
    declared.source === scope.unit.source &&
    /^\s*=\s*$/.test(declared.source.text.slice(type.end, node.start).slice(0, 80));
  throw scope.fail(
    "type",
    `${label} is declared \`${spelled}\`, but ${misfit === value ? "is" : "holds"} ${found}`,
    node,
    {
      hint: hintFor(misfit, type, variable),
      related: isBeside ? [] : [{ ...declared, message: "the declared type" }],
    },
  );
}

function hintFor(misfit: Value, { name }: DeclaredType, variable: string | undefined): string | undefined {
  if (misfit === null) {
    return variable
      ? `Set the environment variable ${variable}, or give it a default.`
      : `Write \`${name}?\` to allow null.`;
  }
  return name === "string" && typeof misfit !== "object" ? "Put it in quotes." : undefined;
}

function conversionsOf({ name, suffixes }: DeclaredType): Conversion[] {
  const lists = suffixes.flatMap((suffix): Conversion[] => (suffix === "[]" ? ["array"] : []));
  return name === "string" || name === "object" || name === "any" ? lists : [...lists, name];
}

function readSwitches(value: Value, node: Expression): Value {
  if (node.kind === "Text" && value === node.value) return convertText(value, "boolean") ?? value;
  if (node.kind !== "List" || !isList(value) || node.items.some(({ kind }) => kind === "Spread")) return value;
  return value.map((item, index) => readSwitches(item, node.items[index] as Expression));
}

/** The value, or the first item in it, that does not fit the type with its first `count` suffixes. */
function findMisfit(written: Value, type: DeclaredType, count: number): Value | undefined {
  const value = unwrap(written);
  const { name, suffixes } = type;
  if (count === 0) {
    return name === "any" || (name === "integer" ? isInteger(value) : typeOf(value) === name) ? undefined : written;
  }
  if (suffixes[count - 1] === "?") return value === null ? undefined : findMisfit(written, type, count - 1);
  if (!isList(value)) return written;
  for (const item of value) {
    const misfit = findMisfit(item, type, count - 1);
    if (misfit !== undefined) return written instanceof Secret ? derivedFromSecret(misfit) : misfit;
  }
  return undefined;
}
