import { expect, test } from "vitest";
import { loadString } from "../../src/index.js";
import { TEST_SETTINGS } from "../../src/syntax/directive-names.js";
import { settingsOf } from "../../src/tooling/lsp/settings.js";

/** What a load says of a setting whose name is wrong. */
async function complaints(directive, keys, use) {
  const said = [];
  // Only a SQL store has these.
  const type = ["pool_size", "cleanup_interval"].includes(keys.at(-1)) ? ', type: "database"' : "";
  const text = `#${directive} { ${keys.join(" { ")}: null${type}${" }".repeat(keys.length)}\na: ${use}`;
  const onWarning = ({ message }) => said.push(message);
  await loadString(text, { onWarning, database: "sqlite::memory:" }).catch(({ diagnostics }) =>
    diagnostics.forEach(onWarning),
  );
  return said.filter((message) => /has no setting|not a setting|not implemented/.test(message));
}

function pathsOf(directive, keys = []) {
  return settingsOf(directive, keys).flatMap(({ name }) => {
    const below = ["stores", "policies"].includes(name) ? [...keys, name, "mine"] : [...keys, name];
    return [[...keys, name], ...pathsOf(directive, below)];
  });
}

test.each([
  ["cache", '@cache.get("a")'],
  ["database", '@query("SELECT 1")'],
])("every setting that is offered for #%s is one that a load knows", async (directive, use) => {
  const paths = pathsOf(directive);
  expect(paths.length).toBeGreaterThan(1);
  for (const keys of paths) {
    expect.soft(await complaints(directive, keys, use), keys.join(".")).toEqual([]);
    // A wrong name in the same block shows that the load reads that far.
    expect.soft(await complaints(directive, keys.with(-1, "nonsense"), use), keys.join(".")).toHaveLength(1);
  }
});

test("nothing is offered where nothing is known", () => {
  expect([settingsOf("constructor", []), settingsOf("cache", ["ttl"]), settingsOf("cache", ["stores"])].flat()).toEqual(
    [],
  );
});

test("the settings that are offered for #test are those that the grammar knows", () => {
  const offered = settingsOf("test", [], { configures: false, wraps: true }).map(({ name }) => name);
  expect(new Set(offered)).toEqual(TEST_SETTINGS);
});
