/** Values that stand for types, so that the evaluator itself can say whether a type fits. */
import type { Value } from "../../../evaluate/value.js";
import type { ValueShape } from "../types.js";
import { withoutNull } from "./index.js";

/** For each kind of shape, a value that fits wherever any value of that kind does. */
const SAMPLES: Readonly<Record<string, Value>> = {
  string: "1",
  number: 1,
  integer: 1,
  boolean: true,
  array: [],
  object: new Map(),
};

/** One for each option but null, which stands for a value that is yet to be given. None if an option is not known. */
export function samplesOf(shape: ValueShape): Value[] {
  const options = withoutNull(shape);
  const samples = options.flatMap(({ kind }) => (SAMPLES[kind] === undefined ? [] : [SAMPLES[kind]]));
  return samples.length === options.length ? samples : [];
}
