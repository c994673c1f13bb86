import assert from "node:assert/strict";
import * as yaml from "js-yaml";
import * as toml from "smol-toml";
import { loadStringSync } from "tusk-config";
import { plain } from "./inputs.js";
import { race, report } from "./measure.js";

const SIZE = 1024 * 1024;

export function plainData() {
  const { data, tsk } = plain(SIZE);
  const texts = { yaml: yaml.dump(data), toml: toml.stringify(data) };
  const contenders = {
    tusk: () => loadStringSync(tsk),
    "js-yaml": () => yaml.load(texts.yaml),
    "smol-toml": () => toml.parse(texts.toml),
  };
  for (const [name, load] of Object.entries(contenders)) {
    assert.ok(JSON.stringify(load()) === JSON.stringify(data), `${name} reads other data`);
  }
  const kilobytes = (text) => `${Math.round(text.length / 1024)} KB`;
  const sizes = `${kilobytes(tsk)} of TuskLang, ${kilobytes(texts.yaml)} of YAML, ${kilobytes(texts.toml)} of TOML`;
  report(`Plain data (${sizes}), median of 21`, race(contenders, { rounds: 21, warmUp: 3 }));
}
