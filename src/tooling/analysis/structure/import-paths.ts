/** Turns the computed path of an import into patterns of fixed text and unknown parts. */
import { literalValue } from "../../../evaluate/values/literal.js";
import { isList } from "../../../evaluate/values/value.js";
import type { Definition, Item } from "../../../resolve/block.js";
import { CAPITALS } from "../../../resolve/meanings.js";
import type { DollarName, Expression, Name } from "../../../syntax/ast.js";
import { calleeOf, stringLiteral } from "../../../syntax/calls.js";
import type { BlockBases } from "./bases.js";

/** A part of a path that only a load knows. */
export interface PathHole {
  /** The environment variable that gives it. */
  readonly variable?: string | undefined;
  readonly fallback?: string | undefined;
  /** The values that a rule or a type limits it to. */
  readonly choices?: readonly string[] | undefined;
}

export type PathPattern = readonly (string | PathHole)[];

const MOST_PATTERNS = 32;
const MOST_LOOKS = 200;
const ANYTHING: PathPattern[] = [[{}]];
/**
 * A key with such a name is meant to be overridden, by a later layer or `--set`, so its literal value counts only as a
 * default.
 */
const NAMES_A_STAGE = /stage|env|profile|region|mode|target|tier/i;

export class ImportPaths {
  private looksLeft = MOST_LOOKS;

  constructor(private readonly bases: BlockBases) {}

  /** The patterns of an expression: one for each arm of the conditionals in it. */
  of(node: Expression | DollarName | string, item: Item): PathPattern[] {
    if (typeof node === "string") return [[node]];
    if (this.looksLeft-- < 0) return ANYTHING;
    switch (node.kind) {
      case "Literal":
      case "Text":
        return [[String(node.value)]];
      case "Template":
        return this.joined(node.parts, item);
      case "Conditional":
        return [...node.arms.map(({ value }) => value), node.otherwise].flatMap((arm) => this.of(arm, item));
      case "Binary": {
        const operands = node.rest.map(({ operand }) => operand);
        if (node.rest.every(({ operator }) => operator === "+")) return this.joined([node.first, ...operands], item);
        if (!/^(\?\?|\|\|)$/.test(node.rest[0]?.operator ?? "")) return ANYTHING;
        return withHole(this.of(node.first, item), { fallback: stringLiteral(operands.at(-1)) });
      }
      case "DollarName": {
        const { start, end, name, keys } = node;
        const head: Name = { kind: "Name", sigil: "$", name, start, end };
        // In `"$stage.tsk"`, `$stage` holds text, so `.tsk` is literal text and not a key.
        const entry = this.bases.entryAt(head, item, item.origin.unit);
        return entry && !entry.isBlock
          ? this.ofEntry(entry).map((pattern) => [...pattern, ...keys.map((key) => `.${key}`)])
          : ANYTHING;
      }
      default:
        return this.ofPath(node, item);
    }
  }

  private joined(parts: readonly (Expression | DollarName | string)[], item: Item): PathPattern[] {
    let all: PathPattern[] = [[]];
    for (const part of parts) {
      const ends = this.of(part, item);
      all = all.flatMap((start) => ends.map((end) => [...start, ...end]));
      if (all.length > MOST_PATTERNS) return ANYTHING;
    }
    return all;
  }

  private ofPath(node: Expression, item: Item): PathPattern[] {
    const callee = calleeOf(node);
    const [first, second] = callee?.isWhole ? callee.args.map(({ value }) => value) : [];
    if (first && /^env(\.required)?$/.test(callee?.name ?? "")) {
      const variable = first.kind === "Name" && CAPITALS.test(first.name) ? first.name : stringLiteral(first);
      return [[{ variable, fallback: stringLiteral(second) }]];
    }
    if (first && callee?.name.startsWith("validate.")) {
      return withHole(this.of(first, item), { choices: this.choicesOfRule(node, item) });
    }
    const entry = this.bases.entryAt(node, item, item.origin.unit);
    if (entry) return this.ofEntry(entry);
    const [step] = node.kind === "Path" && node.head.kind === "Name" && node.head.name === "env" ? node.steps : [];
    const name = step?.kind === "Key" ? step.key : node.kind === "Name" ? node.name : "";
    return !callee && CAPITALS.test(name) ? [[{ variable: name }]] : ANYTHING;
  }

  private ofEntry(entry: Definition): PathPattern[] {
    const { node, slot } = entry;
    const fallback = NAMES_A_STAGE.test(slot.key) ? stringLiteral(node.value) : undefined;
    const patterns = fallback === undefined ? this.of(node.value, entry) : [[{ fallback }]];
    const choices = slot.constraints?.map((each) => this.choicesOf(each)).findLast(Boolean);
    return withHole(patterns, { choices });
  }

  private choicesOf(constraint: Definition): string[] | undefined {
    const { node, block, origin } = constraint;
    if (!node.type) return this.choicesOfRule(node.value, constraint);
    const type = this.bases.typeOf(node.type, { block, unit: origin.unit });
    const options = "options" in type ? type.options : [];
    const values = options.flatMap((option) => (option.kind === "literal" ? String(option.value) : []));
    return values.length > 0 && values.length === options.length ? values : undefined;
  }

  private choicesOfRule(node: Expression, item: Item): string[] | undefined {
    const callee = calleeOf(node);
    const list = callee?.name === "validate.enum" ? callee.args[1]?.value : undefined;
    const values = list && literalValue(this.bases.entryAt(list, item, item.origin.unit)?.node.value ?? list);
    return isList(values) ? values.filter((value) => typeof value === "string") : undefined;
  }
}

/** Adds a default or choices to each pattern that consists of one hole. */
function withHole(patterns: PathPattern[], more: PathHole): PathPattern[] {
  return patterns.map((pattern) => {
    const [hole] = pattern;
    if (pattern.length > 1 || typeof hole !== "object") return pattern;
    return [{ ...hole, fallback: hole.fallback ?? more.fallback, choices: more.choices ?? hole.choices }];
  });
}
