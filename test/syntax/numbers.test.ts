import fc from "fast-check";
import { test } from "vitest";
import { parseNumber } from "../../src/syntax/numbers.js";

test("a decimal is the nearest float, however many digits it has", () => {
  const decimal = fc.stringMatching(/^(0|[1-9]\d{0,14})(\.\d{1,18})?$/);
  fc.assert(
    fc.property(decimal, (text) => parseNumber(text) === Number(text)),
    { seed: 1, numRuns: 5000 },
  );
});
