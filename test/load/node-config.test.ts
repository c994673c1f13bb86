/** A folder of JSON and YAML files gives what the `config` package gives for it. */
import fs from "node:fs";
import path from "node:path";
import { Load } from "config/lib/util.js";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { stringify } from "yaml";
import { loadFileSync } from "../../src/index.js";
import { folderWith, writeFiles } from "../support/folder.js";

const key = fc.constantFrom("a", "b", "db", "a.b", "$c", "pool-size", "1", "", "if", "#cache", "é", "${a}", "*");
const scalar = fc.oneof(
  fc.constantFrom(null, true, false, 0.5, -1e-7, "", "no", "007", "${a}", "@env('A')", "// x", "it's", '"\\\n', "1h"),
  fc.integer(),
  fc.string({ unit: "grapheme", maxLength: 5 }),
);
const { object } = fc.letrec<{ object: Record<string, unknown>; value: unknown }>((tie) => ({
  object: fc.dictionary(key, tie("value"), { maxKeys: 4, noNullPrototype: true }),
  value: fc.oneof({ maxDepth: 3 }, scalar, tie("object"), tie("object"), fc.array(tie("value"), { maxLength: 3 })),
}));

/** With comments, bare keys, single quotes, hexadecimal numbers and commas at the end. */
function json5(value: unknown): string {
  if (typeof value === "string") return `'${JSON.stringify(value).slice(1, -1).replaceAll("'", "\\'")}'`;
  if (typeof value === "number" && Number.isInteger(value) && value > 0) return `+0x${value.toString(16)}`;
  if (Array.isArray(value)) return `[${value.map((item) => `${json5(item)}, /* "it's */`).join("")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value).replace(/^0\./, ".");
  const name = (text: string): string => (/^[$a-zé]+$/.test(text) ? text : json5(text));
  return `{${Object.entries(value)
    .map(([each, inner]) => `${name(each)} /**/ : ${json5(inner)}, // it's }\n`)
    .join("")}}`;
}

const layer = fc.constantFrom(
  "default",
  "development",
  "production",
  "test",
  "local",
  "local-production",
  "local-test",
);
const file = fc
  .tuple(layer, fc.constantFrom("json", "json5", "yaml", "yml"), object)
  .map(([name, format, data]): [string, string] =>
    format.startsWith("json")
      ? [`${name}.json`, format === "json" ? JSON.stringify(data) : json5(data)]
      : [`${name}.${format}`, stringify(data)],
  );

const ENV = {
  TEXT: "${x} 1",
  EMPTY: "",
  NUMBER: "1.5e3",
  YES: "true",
  NO: "1",
  JSON: '{"a":{"b":[1]},"db":{},"$c":2}',
};
const variable = fc.constantFrom<unknown>(
  "TEXT",
  "EMPTY",
  "UNSET",
  ...[
    ["NUMBER", "number"],
    ["YES", "boolean"],
    ["NO", "boolean"],
    ["JSON", "json"],
    ["JSON", "yaml"],
    ["UNSET", "json"],
  ].map(([__name, __format]) => ({ __name, __format })),
);
const variables = fc.dictionary(key, fc.oneof(variable, fc.dictionary(key, variable, { maxKeys: 2 })), { maxKeys: 3 });

test("a node-config folder loads unchanged", () => {
  for (const [name, text] of Object.entries(ENV)) vi.stubEnv(name, text);
  onTestFinished(() => void vi.unstubAllEnvs());
  const baseDir = folderWith();
  const configDir = path.join(baseDir, "config");
  const stages = fc.constantFrom("development", "production", "test");
  fc.assert(
    fc.property(
      fc.array(file, { maxLength: 10, size: "max" }),
      fc.option(variables, { freq: 2 }),
      stages,
      (files, map, stage) => {
        fs.rmSync(configDir, { recursive: true, force: true });
        writeFiles(configDir, { "default.json": "{}", ...Object.fromEntries(files) });
        if (map) writeFiles(configDir, { "custom-environment-variables.json": JSON.stringify(map) });
        const theirs: unknown = new Load({ configDir, nodeEnv: [stage], hostName: "" }).scan();
        const ours = loadFileSync("config", { baseDir, env: { ...ENV, NODE_ENV: stage }, onWarning: () => {} });
        expect(ours).toEqual(theirs);
      },
    ),
    { seed: 15, numRuns: 200 },
  );
}, 60_000);
