/**
 * Refuses a type that is too large to print. Shapes share their parts and printed types do not, so the text can grow
 * exponentially.
 */
import type { Diagnostic } from "../../source/diagnostic.js";
import { limitError, type Limits } from "../../source/limits.js";
import type { ValueShape } from "../analysis/index.js";

/** Beyond the `nesting` limit, for what references and imports put inside other values. */
const EXTRA_DEPTH = 500;

interface PrintedSize {
  lines: number;
  /** A lower bound on the printed size in any format. */
  bytes: number;
  depth: number;
}

/** A limit error at the first top-level key that takes the printed type past a limit. Undefined if it fits. */
export function sizeError(root: ValueShape, limits: Limits): Diagnostic | undefined {
  const deepest = limits.nesting + EXTRA_DEPTH;
  const sizes = new Map<ValueShape, PrintedSize>();

  function sizeOf(shape: ValueShape, level: number): PrintedSize {
    const size = sizes.get(shape) ?? { lines: 0, bytes: 0, depth: 0 };
    if (sizes.has(shape) || level > deepest) return size;
    for (const [key, part] of partsOf(shape)) {
      // A record type is printed once, under its name.
      if (part.kind === "object" && part.name !== undefined) continue;
      const inner = sizeOf(part, level + 1);
      const lines = inner.lines + (key === undefined ? 0 : 1);
      size.lines += lines;
      size.bytes += inner.bytes + (key === undefined ? 1 : `${key}: null;`.length + 2 * lines);
      size.depth = Math.max(size.depth, inner.depth + 1);
    }
    sizes.set(shape, size);
    return size;
  }

  let total = 0;
  for (const [key, { shape, site }] of root.kind === "object" ? root.keys : []) {
    const { bytes, depth } = sizeOf(shape, 0);
    total += bytes;
    const limit = depth > deepest ? "nesting" : total > limits.outputSize ? "outputSize" : undefined;
    if (limit && site) return limitError(limit, limits, site, key);
  }
  return undefined;
}

function partsOf(shape: ValueShape): (readonly [key: string | undefined, ValueShape])[] {
  if (shape.kind === "object") return Array.from(shape.keys, ([key, inner]) => [key, inner.shape]);
  const parts = shape.kind === "array" ? [shape.items] : shape.kind === "union" ? shape.options : [];
  return parts.map((part) => [undefined, part]);
}
