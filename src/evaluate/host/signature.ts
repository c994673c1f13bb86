/** Matches the arguments that are written in a call to an operator's parameters. Nothing is evaluated. */
import type { Span } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { Argument, Expression } from "../../syntax/ast.js";
import type { Operator, ParameterTypes, Signature } from "./operator.js";

export type ParameterType = keyof ParameterTypes;

export interface OperatorParameter {
  readonly name: string;
  readonly types: readonly ParameterType[];
  readonly optional: boolean;
  readonly rest: boolean;
}

export interface OperatorParameters {
  readonly positional: readonly OperatorParameter[];
  readonly options: readonly OperatorParameter[];
}

export type Match = readonly (readonly [OperatorParameter, Expression])[];
export type RefuseArgument = (message: string, span: Span | undefined, hint: string) => Error;

const parsed = new WeakMap<Operator, OperatorParameters>();

export function parametersOf(operator: Operator): OperatorParameters {
  let parameters = parsed.get(operator);
  if (!parameters) {
    parameters = { positional: parse(operator.params, false), options: parse(operator.options ?? {}, true) };
    parsed.set(operator, parameters);
  }
  return parameters;
}

function parse(signature: Signature, areOptions: boolean): OperatorParameter[] {
  return Object.entries(signature).map(([name, type]) => ({
    name,
    types: type.replace(/^\.\.\.|\?$/g, "").split("|") as ParameterType[],
    optional: areOptions || type.endsWith("?"),
    rest: type.startsWith("..."),
  }));
}

/** `@string.substring(text, from, to?)` */
function usageOf(operator: Operator): string {
  const { positional, options } = parametersOf(operator);
  const names = positional.map(({ name, optional, rest }) => (rest ? `...${name}` : optional ? `${name}?` : name));
  return `@${operator.name}(${[...names, ...options.map(({ name }) => `${name}: …`)].join(", ")})`;
}

/** @param given how many parameters are already filled: 1 for a method */
export function matchArguments(
  operator: Operator,
  args: readonly Argument[],
  given: number,
  refuse: RefuseArgument,
): Match {
  const { positional, options } = parametersOf(operator);
  const match: [OperatorParameter, Expression][] = [];
  const usage = (): string => `Write \`${usageOf(operator)}\`.`;
  const isFilled = (parameter: OperatorParameter): boolean =>
    positional.slice(0, given).includes(parameter) || match.some(([other]) => other === parameter);
  const addNamed = (name: string, value: Expression, span: Span): void => {
    const named = [...positional.filter(({ rest }) => !rest), ...options];
    const parameter = named.find((candidate) => candidate.name === name);
    if (!parameter) {
      const near = didYouMean(
        name,
        named.map((candidate) => candidate.name),
      );
      throw refuse(`\`@${operator.name}\` has no parameter \`${name}\``, span, near ?? usage());
    }
    if (isFilled(parameter)) throw refuse(`\`${name}\` is given twice`, span, usage());
    match.push([parameter, value]);
  };

  let position = given;
  for (const argument of args) {
    const { name, value } = argument;
    const parameter = positional[position] ?? (positional.at(-1)?.rest ? positional.at(-1) : undefined);
    if (name !== undefined) addNamed(name, value, argument);
    else if (parameter && (parameter.rest || !isFilled(parameter))) {
      match.push([parameter, value]);
      position++;
    } else if (options.length > 0 && value.kind === "Object") {
      for (const member of value.members) {
        if (member.kind === "Entry" && typeof member.key === "string") addNamed(member.key, member.value, member);
        else throw refuse("Options are plain entries", member, usage());
      }
    } else throw refuse(`\`@${operator.name}\` is given too many arguments`, argument, usage());
  }
  const missing = positional.find((parameter) => !parameter.optional && !parameter.rest && !isFilled(parameter));
  if (missing) throw refuse(`\`@${operator.name}\` needs \`${missing.name}\``, undefined, usage());
  return match;
}

/** Where the argument of each parameter is written. For one that takes all that remain, it is the first. */
export function spansOf(match: Match): Record<string, Span> {
  const spans: Record<string, Span> = {};
  for (const [{ name }, node] of match) spans[name] ??= node;
  return spans;
}
