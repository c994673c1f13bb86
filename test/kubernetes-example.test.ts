import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { check, loadFileSync, parse } from "../src/index.js";
import { childrenOf } from "../src/syntax/walk.js";
import { folderWith, ROOT } from "./support/folder.js";

const EXAMPLE = path.join(ROOT, "docs/examples/kubernetes");

const load = (stage: string, folder = EXAMPLE) =>
  loadFileSync(path.join(folder, `${stage}.tsk`), { env: {}, strict: true });
const named = ({ items }: any, kind: string, name: string) =>
  items.find((item) => item.kind === kind && item.metadata.name === name);

test.each([
  ["development", 12],
  ["staging", 12],
  ["production", 11],
])("%s gives a Deployment and a Service for each of its %i services, with no warning", async (stage, count) => {
  const { items } = load(stage);
  expect(items.map(({ kind }) => kind)).toEqual(Array.from({ length: count }, () => ["Deployment", "Service"]).flat());
  expect(new Set(items.map(({ metadata }) => metadata.namespace))).toEqual(new Set([`shop-${stage}`]));
  expect(await check(path.join(EXAMPLE, `${stage}.tsk`))).toEqual([]);
});

test("production's overrides reach all that is built from them", () => {
  const production = load("production");
  expect(named(production, "Deployment", "payments").spec).toEqual({
    replicas: 2,
    selector: { matchLabels: { app: "payments" } },
    template: {
      metadata: { labels: { app: "payments" } },
      spec: {
        containers: [
          {
            name: "payments",
            image: "registry.example.com/shop/payments:2.4.0",
            ports: [{ containerPort: 8080 }],
            env: [
              { name: "SERVICE_NAME", value: "payments" },
              { name: "LOG_LEVEL", value: "warn" },
              { name: "PROVIDER", value: "live" },
            ],
            resources: { limits: { cpu: "100m", memory: "128Mi" } },
            readinessProbe: { httpGet: { path: "/health", port: 8080 } },
          },
        ],
      },
    },
  });
  expect(named(production, "Deployment", "gateway").spec.replicas).toBe(6);
  expect(named(production, "Service", "gateway").spec.type).toBe("LoadBalancer");
  expect(named(production, "Deployment", "reports").spec.template.spec.containers[0]).not.toHaveProperty(
    "readinessProbe",
  );
});

/** The text with one letter of a key left out, doubled, replaced, or swapped with the next. */
function* typos(text: string) {
  const nodes: any[] = [parse(text).ast];
  for (const node of nodes) nodes.push(...childrenOf(node));
  for (const { start, keyEnd, variable } of nodes.filter(({ kind }) => kind === "Entry")) {
    for (let at = start + Number(variable); at < keyEnd; at++) {
      const [letter, next] = [text[at], text[at + 1]];
      const line = text.slice(0, at).split("\n").length;
      const typed = (letters: string, count = 1) => ({
        line,
        text: text.slice(0, at) + letters + text.slice(at + count),
      });
      yield* [typed(""), typed(letter + letter), typed(letter === "x" ? "y" : "x")];
      if (at + 1 < keyEnd && next !== letter) yield typed(next + letter, 2);
    }
  }
}

test("every one-letter typo in a key of the production layer is an error at its line, in a load and in a check", async () => {
  const folder = folderWith();
  fs.cpSync(EXAMPLE, folder, { recursive: true });
  const file = path.join(folder, "production.tsk");
  const all = [...typos(fs.readFileSync(file, "utf8"))];
  expect(all.length).toBeGreaterThan(500);
  for (const [index, { text, line }] of all.entries()) {
    fs.writeFileSync(file, text);
    const atLine = expect.arrayContaining([expect.objectContaining({ severity: "error", file, line })]);
    expect(() => load("production", folder), text).toThrow(expect.objectContaining({ diagnostics: atLine }));
    if (index % 10 === 0) expect(await check(file), text).toEqual(atLine);
  }
}, 180_000);
