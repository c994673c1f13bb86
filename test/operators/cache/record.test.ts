import fc from "fast-check";
import { expect, test } from "vitest";
import { Secret } from "../../../src/evaluate/values/value.js";
import { encodeValue } from "../../../src/operators/cache/encoding.js";
import { NEVER, toEntry, toStoreRead } from "../../../src/operators/cache/record.js";

const unlimited = { charge() {}, reserve() {} };
const stored = (key, value) =>
  toEntry(key, { body: encodeValue(unlimited, value), freshUntil: NEVER, keepUntil: NEVER, tags: ["a\nb"] }).data;

const text = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.constantFrom("l", "o", "s", "i", "2", "1", "__proto__", "\ud800"),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.constantFrom(null, true, false, 0, 0.1, -1e300), fc.bigInt({ min: 2n ** 53n }), text),
    text.map((inner) => new Secret(inner)),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.array(fc.tuple(text, tie("value")), { maxLength: 4 }).map((entries) => new Map(entries)),
  ),
}));
const ordered = (item) =>
  item instanceof Map ? { entries: [...item].map(ordered) } : Array.isArray(item) ? item.map(ordered) : item;

test("a value comes back with its order, its exact integers and its secrets", () => {
  const property = fc.property(text, value, (key, original) => {
    expect(ordered(toStoreRead(key, stored(key, original)).value)).toStrictEqual(ordered(original));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("an entry that is changed or cut short anywhere is a miss", () => {
  const data = stored("k", [1234, "text"]);
  for (let at = 0; at < data.length; at++) {
    const changed = data.slice(0, at) + (data[at] === "7" ? "8" : "7") + data.slice(at + 1);
    for (const corrupt of [changed, data.slice(0, at)]) expect(toStoreRead("k", corrupt)).toEqual({ data: corrupt });
  }
});

test("an entry of another key is a miss", () => {
  expect(toStoreRead("other", stored("k", 1)).value).toBeUndefined();
});
