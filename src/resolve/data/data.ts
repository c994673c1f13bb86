/** The values that the readers of data files give, and the error that they throw. */
import type { LimitName, Limits } from "../../source/limits.js";
import type { Scalar } from "../../syntax/ast.js";
import { exactInteger } from "../../syntax/numbers.js";

export type DataFormat = "json" | "yaml" | "toml" | "properties";

export type Data = Scalar | readonly Data[] | ReadonlyMap<string, Data>;

/** Its message never quotes the input, which may be secret. */
export class DataError extends Error {
  /** @param limit the limit that was passed, if that is the problem */
  constructor(
    message: string,
    readonly offset: number,
    readonly limit?: LimitName,
  ) {
    super(message);
  }
}

/** Reading and printing an integer take more than linear time. */
export const MOST_DIGITS = 10_000;

export function tooDeep(limits: Limits, offset: number): DataError {
  return new DataError(
    `This is nested too deeply: the \`nesting\` limit is ${limits.nesting} levels`,
    offset,
    "nesting",
  );
}

/** A reader's number in the language's one representation. */
export function dataNumber(value: number | bigint, offset: number): number | bigint {
  if (typeof value === "bigint") return exactInteger(value);
  if (Number.isFinite(value)) return value + 0;
  throw notFinite(offset);
}

export function notFinite(offset: number): DataError {
  return new DataError("A number must be finite", offset);
}
