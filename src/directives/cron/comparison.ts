import { parseDuration, parseSize } from "../../source/units.js";

const OPERATORS: Readonly<Record<string, (a: number, b: number) => boolean>> = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
};

export interface ProbeComparison {
  readonly unit: "number" | "percent" | "bytes" | "seconds";
  holds(measured: number): boolean;
}

/** `>10GB`, `<80%`, `>24h` or `>=3` */
export function parseComparison(text: string): ProbeComparison | undefined {
  const [, operator = "", amount = ""] = /^\s*([<>]=?|[=!]=)\s*(\S.*?)\s*$/.exec(text.slice(0, 100)) ?? [];
  const [, number, percent] = /^(-?\d+(?:\.\d+)?)\s*(%?)$/.exec(amount) ?? [];
  const readings = [
    [percent ? "percent" : "number", number === undefined ? undefined : Number(number)],
    ["seconds", parseDuration(amount)],
    ["bytes", parseSize(amount)],
  ] as const;
  const [unit, bound] = readings.find(([, value]) => value !== undefined) ?? [];
  const compare = OPERATORS[operator];
  return compare && unit && bound !== undefined ? { unit, holds: (measured) => compare(measured, bound) } : undefined;
}
