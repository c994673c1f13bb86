/**
 * A sample value for each kind of shape. Running the evaluator on a sample tells whether the type fits an operation.
 */
import type { Value } from "../../../evaluate/values/value.js";
import type { ValueShape } from "../types.js";
import { withoutNull } from "./index.js";

/** Each sample is accepted wherever some value of its kind is, so a failure means that the whole kind fails. */
const SAMPLES: Readonly<Record<string, Value>> = {
  string: "1",
  number: 1,
  integer: 1,
  boolean: true,
  array: [],
  object: new Map(),
};

/**
 * A sample for each option except null, which usually means that a value is yet to be given. Empty if an option has no
 * sample.
 */
export function samplesOf(shape: ValueShape): Value[] {
  const options = withoutNull(shape);
  const samples = options.flatMap(({ kind }) => (SAMPLES[kind] === undefined ? [] : [SAMPLES[kind]]));
  return samples.length === options.length ? samples : [];
}
