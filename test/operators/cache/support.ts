import { vi } from "vitest";
import { MemoryStore } from "../../../src/adapters/cache/memory.js";
import { loadString } from "../../../src/index.js";

/**
 * One store, and a database whose answers a test controls: each query gives its own number, once `gate` opens.
 * Each `adapter()` shares nothing with the others but the store, as another process would.
 */
export function world() {
  const store = new MemoryStore(1000, 1_000_000);
  const adapter = () => ({
    get: (key) => store.get(key),
    set: (key, entry) => store.set(key, entry),
    swap: (key, expected, entry) => store.swap(key, expected, entry),
    delete: (selector) => store.delete(selector),
  });
  const source = { asked: 0, down: false, gate: undefined };
  const database = {
    dialect: "sqlite",
    async query() {
      const number = ++source.asked;
      await Promise.resolve(source.gate);
      if (source.down) throw new Error("connection refused");
      return { columns: ["n"], rows: [[number]] };
    },
  };
  const cache = adapter();
  const warnings = [];
  const usual = { env: {}, cache, database, onWarning: (warning) => warnings.push(warning) };
  return {
    options: usual,
    store,
    adapter,
    source,
    database,
    warnings,
    load: (text, options = {}) => loadString(text, { ...usual, ...options }),
    /** Holds the queries that start from now on, until the returned function is called. */
    hold() {
      let open;
      source.gate = new Promise((resolve) => (open = resolve));
      return open;
    },
    async asked(count) {
      while (source.asked < count) await new Promise((resolve) => setTimeout(resolve, 1));
    },
  };
}

/** From here on, only `pass` moves the clock, so the time that a test itself takes ends no entry and no lock. */
export function stopDate() {
  vi.setSystemTime(Date.now());
}

/** Moves the clock, and leaves timers alone. */
export function pass(seconds) {
  vi.setSystemTime(Date.now() + seconds * 1000);
}

export const ASK = '@query("SELECT 1")';
export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
