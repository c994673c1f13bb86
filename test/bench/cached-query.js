import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { DatabaseSync } from "@photostructure/sqlite";
import { EMPTY_PROGRAM, INSTALLED_TUSK, installedProject } from "./installed.js";
import { race, report } from "./measure.js";

const ROUNDS = 21;
const QUERY = `#database { url: "sqlite:plans.db" }
plans: @cache("1h", @query("SELECT COUNT(*) FROM plans"))
`;
const ON_DISK = `#cache { type: "disk", path: "entries" }\n${QUERY}`;
const LOAD_FILE = `import { loadFile } from "tusk-config";
console.log(JSON.stringify(await loadFile("query.tsk")));
`;

const CACHES = [
  { name: "memory", title: "the memory cache", text: QUERY },
  { name: "disk-hit", title: "a warm disk cache", text: ON_DISK },
  { name: "disk-miss", title: "an empty disk cache", text: ON_DISK, isEmptied: true },
];

export const QUERY_SHAPES = CACHES.flatMap(({ name, title, ...cache }) => [
  {
    ...cache,
    name: `query-${name}`,
    title: `\`tusk parse\` with ${title}`,
    args: [INSTALLED_TUSK, "parse", "query.tsk"],
  },
  { ...cache, name: `query-${name}-library`, title: `\`loadFile\` with ${title}`, args: ["query.mjs"] },
]);

/** Times a new process that loads one of `QUERY_SHAPES` from the installed package, and gives the medians. */
export function measureQuery({ title, text, isEmptied, args }) {
  const cwd = installedProject({ "query.tsk": text, "query.mjs": LOAD_FILE });
  const database = new DatabaseSync(path.join(cwd, "plans.db"));
  database.exec("CREATE TABLE IF NOT EXISTS plans AS SELECT 'free' AS name UNION SELECT 'pro'");
  database.close();

  // A bare environment, because a variable such as NODE_EXTRA_CA_CERTS slows both, and so flatters the ratio.
  const node = (...words) => spawnSync(process.execPath, words, { cwd, env: { TMPDIR: cwd }, encoding: "utf8" });
  const tusk = () => {
    if (isEmptied) fs.rmSync(path.join(cwd, "entries"), { recursive: true, force: true });
    const { stdout, stderr } = node(...args);
    assert.equal(stderr, "");
    assert.equal(JSON.parse(stdout).plans, 2);
  };
  const medians = race({ tusk, node: () => node(EMPTY_PROGRAM) }, { rounds: ROUNDS, warmUp: 3 });
  report(`One cached SQLite query: ${title}, whole process, median of ${ROUNDS}`, medians);
  return medians;
}
