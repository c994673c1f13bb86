/** What a search for sources looks for, and what it finds. */
import {
  ExpressionEvent,
  ExternalRead,
  type OperatorEvent,
  type Read,
  type TraceEvent,
} from "../../../evaluate/trace/timeline.js";
import type { Trace } from "../../../evaluate/trace/trace.js";
import { literalValue } from "../../../evaluate/values/literal.js";
import type { Value } from "../../../evaluate/values/value.js";
import type { Definition, Item } from "../../../resolve/block.js";
import { nodeBelow } from "../../../resolve/sites.js";
import type { Expression, Path } from "../../../syntax/ast.js";
import { valueBelow } from "../list-history.js";
import type { PartPath } from "./parts.js";

/** The part of a value whose sources are being sought. */
export interface WantedPart {
  readonly keys: PartPath;
  /** The last name that the part had, such as that of a local. With no name, an expression gets no line of its own. */
  readonly name?: string | undefined;
  /** True for the part that the search began with, and false for something that went into it. */
  readonly isMain?: boolean | undefined;
  /** Only the keys or the length of a list or an object matter. */
  readonly isShapeOnly?: boolean | undefined;
}

export type ValueSource = Omit<WantedPart, "keys"> &
  (
    | { readonly kind: "entry"; readonly entry: Definition }
    /** An entry that the part passed through. Only its conditions are shown. */
    | { readonly kind: "way"; readonly entry: Item }
    | { readonly kind: "external"; readonly externalRead: ExternalRead; readonly event?: OperatorEvent }
    | { readonly kind: "test"; readonly event: ExpressionEvent }
    | { readonly kind: "expression"; readonly event: ExpressionEvent; readonly value: Value | undefined }
    | {
        readonly kind: "literal";
        readonly node: Expression;
        readonly within: TraceEvent | Definition;
        readonly value: Value;
        readonly note?: string;
      }
  );

/**
 * The state of one search. Its steps are mutually recursive, and call each other through these methods to avoid an
 * import cycle.
 */
export interface SourceSearch {
  readonly trace: Trace;
  readonly found: ValueSource[];
  readonly seen: Map<object, Set<string>>;
  work: number;
  follow(event: TraceEvent, wanted: WantedPart): void;
  /**
   * Follows the value that a path has after its first `count` steps. False if the trace does not tell where it came
   * from.
   */
  followPath(event: ExpressionEvent, path: Path, count: number, want: WantedPart): boolean;
}

export const WHOLE: WantedPart = { keys: [] };
export const SHAPE_ONLY: WantedPart = { keys: [], isShapeOnly: true };

export function sourceOfRead(read: Read): ValueSource {
  return read instanceof ExternalRead ? { kind: "external", externalRead: read } : { kind: "entry", entry: read };
}

export function isNew(search: SourceSearch, subject: object, how: string): boolean {
  const known = search.seen.get(subject) ?? new Set<string>();
  search.seen.set(subject, known);
  return known.size < known.add(how).size;
}

export function addLiteral(
  search: SourceSearch,
  node: Expression,
  within: TraceEvent | Definition,
  want: WantedPart,
): boolean {
  const value = valueBelow(literalValue(node), want.keys);
  if (value === undefined) return false;
  if (want.name && isNew(search, node, want.name))
    search.found.push({ ...want, kind: "literal", node: nodeBelow(node, want.keys), within, value });
  return true;
}

export function addCondition(search: SourceSearch, event: TraceEvent): void {
  if (event instanceof ExpressionEvent && isNew(search, event, "test")) search.found.push({ kind: "test", event });
}

/** Cuts the path off at the first key that the value lacks, such as `length`. Only the value's shape then matters. */
export function trimmedToValue(want: WantedPart, value: Value | undefined): WantedPart {
  const lacking = want.keys.findIndex((_, at) => valueBelow(value, want.keys.slice(0, at + 1)) === undefined);
  return value === undefined || lacking < 0 ? want : { keys: want.keys.slice(0, lacking), isShapeOnly: true };
}
