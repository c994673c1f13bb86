/** Text that is read as the type that its place asks for: from the environment, from `--set`, and an unquoted `yes`. */
import { changedKindFault, type KindPhrase } from "../../resolve/amendments.js";
import { allowsNull, holdsSecrets, itemsIn, optionsOf, type Type } from "../../resolve/types.js";
import { mentionsSecret, namesSecret } from "../../source/secret-names.js";
import type { Site } from "../../source/source.js";
import type { Expression } from "../../syntax/ast.js";
import { convertVariable, variableBehind } from "../environment/variables.js";
import { type Step, waitFor } from "../run/task.js";
import type { Scope } from "../scope/scope.js";
import { type Conversion, convertText } from "../values/from-text.js";
import { conceal } from "../values/secrets.js";
import { describeType, equals, isList, Secret, unwrap, type Value } from "../values/value.js";

/** True if a message must not show the value of `node`. */
export function isNamedLikeSecret(node: Expression, { path, unit }: Scope): boolean {
  return namesSecret(path) || mentionsSecret(unit.source.slice(node));
}

function convertAt(value: Value, to: readonly Conversion[], variable: string, node: Expression, scope: Scope): Value {
  const refuse = (problem: string): Error => scope.fail("env", `The environment variable ${variable} ${problem}`, node);
  return convertVariable(value, to, refuse, namesSecret(variable) || namesSecret(scope.path));
}

export function fromVariable(value: Value, type: Type, variable: string, node: Expression, scope: Scope): Value {
  const text = unwrap(value);
  const [only, other] = optionsOf(type).filter((option) => !allowsNull(option));
  if (typeof text !== "string") return value;
  if (only && !other && only.kind !== "literal") {
    return convertAt(holdsSecrets(type) ? conceal(value) : value, conversionsOf(only), variable, node, scope);
  }
  const converted = fromText(text, type) ?? text;
  return value instanceof Secret ? conceal(converted) : converted;
}

/** What text from outside is, in the first option that can read it. Text stays text if any option takes that. */
export function fromText(text: string, type: Type): Value | undefined {
  const options = optionsOf(type);
  if (options.some((option) => option.kind === "literal" && option.value === text)) return text;
  if (options.some(({ kind }) => kind === "string" || kind === "secret" || kind === "any")) return text;
  for (const option of options) {
    try {
      const value = convertVariable(text, conversionsOf(option), (problem) => new RangeError(problem));
      if (option.kind !== "literal" || equals(value, option.value)) return value;
    } catch (thrown) {
      if (!(thrown instanceof RangeError)) throw thrown;
    }
  }
  return undefined;
}

function conversionsOf(type: Type): Conversion[] {
  switch (type.kind) {
    case "list":
      return ["array", ...conversionsOf(type.items)];
    case "union": {
      const kinds = new Set(
        type.options.filter((option) => !allowsNull(option)).map((option) => conversionsOf(option).join()),
      );
      return kinds.size === 1 ? conversionsOf(type.options.find((option) => !allowsNull(option)) as Type) : [];
    }
    case "literal":
      return typeof type.value === "boolean" ? ["boolean"] : typeof type.value === "number" ? ["number"] : [];
    case "record":
      return ["object"];
    case "string":
    case "secret":
    case "any":
      return [];
    default:
      return [type.kind];
  }
}

/** An unquoted `yes`, `no`, `on` or `off` where only a boolean can stand. */
export function readSwitches(value: Value, node: Expression, type: Type): Value {
  if (node.kind === "Text" && value === node.value) {
    return conversionsOf(type)[0] === "boolean" ? (convertText(value, "boolean") ?? value) : value;
  }
  const items = itemsIn(type);
  if (!items || node.kind !== "List" || !isList(value) || node.items.length !== value.length) return value;
  if (conversionsOf(items).at(-1) !== "boolean" || node.items.some(({ kind }) => kind === "Spread")) return value;
  return value.map((item, index) => readSwitches(item, node.items[index] as Expression, items));
}

export function kindOf(value: Value): KindPhrase {
  return describeType(value) as KindPhrase;
}

const CONVERSIONS: Partial<Record<KindPhrase, Conversion>> = {
  "a number": "number",
  "a boolean": "boolean",
  "a list": "array",
};

/** The value of an `override`, which must be of the kind that came before. Text from the environment is read as that. */
export function* likeBefore(
  given: Value,
  node: Expression,
  before: KindPhrase | undefined,
  scope: Scope,
  path: string,
  old?: Site,
): Step<Value> {
  if (before === undefined || before === "null") return given;
  const to = CONVERSIONS[before];
  const variable = to && (yield* waitFor(variableBehind(node, scope)));
  const value = variable ? convertAt(given, [to], variable, node, scope) : given;
  if (kindOf(value) === before) return value;
  throw changedKindFault(`\`${path}\``, before, kindOf(value), node, scope.unit.site(node), path, old);
}
