/** The built-in operators and a plugin's, as an editor shows them. */
import type { MarkupContent, SignatureHelp } from "vscode-languageserver";
import type { Operator } from "../../evaluate/host/operator.js";
import { Registry } from "../../evaluate/host/registry.js";
import { type OperatorParameter, parametersOf } from "../../evaluate/host/signature.js";
import { operatorOf } from "../../load/define-operator.js";
import type { Options } from "../../load/options.js";
import { operatorFamilies } from "../../operators/index.js";
import { refusedOperators } from "../../operators/refused.js";
import type { OpenCall } from "./cursor.js";

const ALL = operatorFamilies.flatMap((family) => family.operators());
const METHOD_FAMILIES = ["string", "array", "object"];

export interface EditorOperators {
  readonly registry: Registry;
  readonly offered: readonly Operator[];
}

export function operatorsWith(custom: Options["operators"] = []): EditorOperators {
  const own = custom.map(operatorOf);
  const offered = [...own, ...ALL.filter((each) => !each.method && !refusedOperators.includes(each))];
  return { registry: new Registry(operatorFamilies, own), offered };
}

export const QUERY_METHODS = ALL.filter(({ name }) => name.startsWith("Query."));

export interface CalledOperator {
  readonly operator: Operator;
  /** How many parameters are already filled: 1 for a method of a value. */
  readonly given: number;
}

/** The receiver's type is not known here. If several types have a method of this name, the first is used. */
export function findCallee({ registry }: EditorOperators, written: string): CalledOperator | undefined {
  const operator = registry.find(written);
  if (operator) return { operator, given: 0 };
  if (!written.includes(".")) return undefined;
  const key = written.slice(written.lastIndexOf(".") + 1);
  const ofQuery = written.startsWith("Query.") ? registry.method("Query", key) : undefined;
  if (ofQuery) return { operator: ofQuery, given: 0 };
  const ofValue = METHOD_FAMILIES.map((family) => registry.method(family, key)).find(Boolean);
  if (ofValue) return { operator: ofValue, given: 1 };
  const ofHandle = ALL.find(({ method, name }) => method && name.endsWith(`.${key}`));
  return ofHandle && { operator: ofHandle, given: 0 };
}

export function parameterLabel({ name, types, optional, rest }: OperatorParameter): string {
  return `${rest ? "..." : ""}${name}${optional ? "?" : ""}: ${types.join(" | ")}`;
}

export function signatureOf(operator: Operator): string {
  const { positional, options } = parametersOf(operator);
  return `@${operator.name}(${[...positional, ...options].map(parameterLabel).join(", ")})`;
}

/** A Markdown code block, with a fence that is longer than any run of backticks in the text. */
export function codeBlock(text: string): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return `${fence}tsk\n${text}\n${fence}`;
}

export function markdown(...paragraphs: (string | undefined)[]): MarkupContent {
  return { kind: "markdown", value: paragraphs.filter(Boolean).join("\n\n") };
}

export function nameOfArgument(text: string): string | undefined {
  return /^\s*([\p{L}_][\p{L}\p{N}_]*)\s*(?::|=(?![=>]))/u.exec(text)?.[1];
}

export function signatureHelp(operators: EditorOperators, { callee, args }: OpenCall): SignatureHelp | null {
  const found = findCallee(operators, callee);
  if (!found) return null;
  const { positional, options } = parametersOf(found.operator);
  const all = [...positional.slice(found.given), ...options];
  const name = nameOfArgument(args.at(-1) ?? "");
  const position = found.given + args.filter((text) => !nameOfArgument(text)).length - 1;
  const active = name
    ? all.find((parameter) => parameter.name === name)
    : (positional[position] ?? positional.find(({ rest }) => rest));

  let label = `${found.given ? callee.slice(callee.lastIndexOf(".")) : `@${found.operator.name}`}(`;
  const parameters = all.map((parameter, index) => {
    if (index > 0) label += ", ";
    const start = label.length;
    label += parameterLabel(parameter);
    return { label: [start, label.length] as [number, number] };
  });
  return {
    signatures: [{ label: `${label})`, documentation: markdown(found.operator.help), parameters }],
    activeSignature: 0,
    activeParameter: active ? all.indexOf(active) : all.length,
  };
}
