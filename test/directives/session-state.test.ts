import { expect, test, vi } from "vitest";
import { openExpiringStore } from "../../src/directives/expiring-store.js";
import { stopClock } from "../support/clock.js";

const MEGABYTE = "x".repeat(2 ** 20);

function inMemory(whenFull: "evict" | "refuse") {
  const app: any = {
    keepAcrossReloads: (_: string, create: () => unknown) => create(),
    keepsInMemory() {},
    log: { error: vi.fn() },
  };
  return openExpiringStore(app, { name: "test", whenFull });
}

test("a full memory store evicts what was used least recently", async () => {
  const state = inMemory("evict");
  for (let key = 0; key < 40; key++) await state.set(String(key), MEGABYTE, 60);
  expect([await state.get("0"), (await state.get("39"))?.length]).toEqual([undefined, MEGABYTE.length]);
});

test("one that guards refuses instead, and forgets no count", async () => {
  const state = inMemory("refuse");
  await state.increment("tries", 60);
  const fill = async () => {
    for (let key = 0; key < 40; key++) await state.add(String(key), MEGABYTE, 60);
  };
  await expect(fill()).rejects.toMatchObject({ status: 503 });
  expect(await state.increment("tries", 60)).toBe(2);
});

test("a count expires from its start, however often it grows", async () => {
  const [state, pass] = [inMemory("refuse"), stopClock()];
  const counts = [];
  for (const seconds of [0, 30, 29, 2]) {
    pass(seconds);
    counts.push(await state.increment("tries", 60));
  }
  expect(counts).toEqual([1, 2, 3, 1]);
  expect(await state.get("tries")).toBe("1");
});
