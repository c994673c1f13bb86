import { describe, expect, test } from "vitest";
import { ebnf, railroadDiagrams, validatedParser } from "../grammar/generate.js";
import { TuskLexer } from "../src/syntax/lexer/index.js";

describe("Chevrotain's validations, which a load skips", () => {
  test("find no ambiguity or left recursion in the grammar", () => {
    expect(validatedParser).not.toThrow();
  });

  test("find no fault in the lexer", () => {
    expect(() => new TuskLexer(true)).not.toThrow();
  });
});

// After a change to the parser, a token's label or grammar/tokens.ebnf: npx vitest run test/grammar.test.ts -u
describe("the files in grammar/", () => {
  test("tusk.ebnf is current", async () => {
    await expect(ebnf()).toMatchFileSnapshot("../grammar/tusk.ebnf");
  });

  test("railroad.svg is current", async () => {
    await expect(railroadDiagrams()).toMatchFileSnapshot("../grammar/railroad.svg");
  });

  test("the diagrams fetch and run nothing", () => {
    expect(railroadDiagrams()).not.toMatch(/<script|href=|url\(|@import ["']/);
  });
});
