import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/folder.js";

/** A folder imports only from itself and from the rows above its own. The linter finds cycles between files. */
const LAYERS = [
  ["source"],
  ["syntax"],
  ["resolve"],
  ["evaluate"],
  ["output"],
  ["operators", "adapters"],
  ["load"],
  ["directives"],
  ["server", "tooling"],
  ["cli", "index.ts"],
  ["start"],
];

const SOURCE = path.join(ROOT, "src");
const layerOf = (file: string) => LAYERS.findIndex((names) => names.includes(file.split(path.sep)[0]!));

test("imports run one way", () => {
  const files = (fs.readdirSync(SOURCE, { recursive: true }) as string[]).filter((file) => file.endsWith(".ts"));
  const wrong = files.flatMap((file) => {
    const text = fs.readFileSync(path.join(SOURCE, file), "utf8");
    const targets = [...text.matchAll(/(?:from |import\()"(\.[^"]+)\.js"/g)].map(([, target]) =>
      path.join(file, "..", `${target}.ts`),
    );
    const isAllowed = (target: string) =>
      target.split(path.sep)[0] === file.split(path.sep)[0] || layerOf(target) < layerOf(file);
    return layerOf(file) < 0
      ? `${file} is in no layer`
      : targets.filter((target) => !isAllowed(target)).map((target) => `${file} → ${target}`);
  });
  expect(wrong).toEqual([]);
  expect(files.length).toBeGreaterThan(100);
});
