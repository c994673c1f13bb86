import assert from "node:assert/strict";
import * as yaml from "js-yaml";
import * as toml from "smol-toml";
import { loadStringSync } from "tusk-config";
import { race, report } from "./measure.js";

const SIZE = 1024 * 1024;

function service(index) {
  return {
    name: `Service number ${index}`,
    host: `host-${index % 97}.internal.example.com`,
    port: 1024 + ((index * 7) % 60_000),
    enabled: index % 3 !== 0,
    weight: (index % 100) + 0.25,
    tags: ["web", `zone-${index % 5}`, `team-${index % 11}`],
    limits: { connections: index % 500, timeout: `${1 + (index % 60)}s` },
  };
}

/** A section with `key: value` lines and one block, as people write them. */
function section(key, { limits, ...rest }) {
  const lines = (entries, indent) =>
    Object.entries(entries).map(
      ([name, value]) => `${indent}${name}: ${JSON.stringify(value).replaceAll('","', '", "')}\n`,
    );
  return [`[${key}]\n`, ...lines(rest, ""), "limits {\n", ...lines(limits, "  "), "}\n\n"].join("");
}

export function plainData() {
  const data = {};
  let tsk = "";
  for (let index = 0; tsk.length < SIZE; index++) {
    const key = `service_${index}`;
    data[key] = service(index);
    tsk += section(key, data[key]);
  }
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
