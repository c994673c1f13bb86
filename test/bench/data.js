import assert from "node:assert/strict";
import { createRequire } from "node:module";
import path from "node:path";
import * as yaml from "js-yaml";
import * as toml from "smol-toml";
import { CHECKOUT } from "./checkout.js";
import { race, report } from "./measure.js";

const SIZE = 1024 * 1024;
const ROUNDS = 21;

/** Times `loadStringSync` on one of `DATA_SHAPES`, in this process, and gives the medians. */
export function measureData({ title, make }) {
  const { loadStringSync } = createRequire(path.join(CHECKOUT, "package.json"))("tusk-config");
  const shape = make(SIZE);
  const texts = { tusk: shape.tsk, "js-yaml": shape.yaml ?? yaml.dump(shape.data) };
  if (shape.data) texts["smol-toml"] = toml.stringify(shape.data);
  const loaders = { tusk: loadStringSync, "js-yaml": yaml.load, "smol-toml": toml.parse };
  const contenders = Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, () => loaders[name](text)]));

  const expected = shape.data ?? yaml.load(shape.yaml);
  for (const [name, load] of Object.entries(contenders)) {
    assert.deepEqual(JSON.parse(JSON.stringify(load())), expected, `${name} reads other data`);
  }
  const sizes = Object.entries(texts).map(([name, text]) => `${name} ${Math.round(text.length / 1024)} KB`);
  const medians = race(contenders, { rounds: ROUNDS, warmUp: 3 });
  report(`${title} (${sizes.join(", ")}), median of ${ROUNDS}`, medians);
  return medians;
}
