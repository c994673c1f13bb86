/** Follows one part of a value back through the recorded evaluation, to its sources. */
import { ExpressionEvent, FunctionEvent, OperatorEvent, type TraceEvent } from "../../../evaluate/trace/timeline.js";
import { decisionOf, type Trace } from "../../../evaluate/trace/trace.js";
import { Definition, type Item } from "../../../resolve/block.js";
import type { Path } from "../../../syntax/ast.js";
import { followInputs, followOperator } from "./calls.js";
import { followCopy, followEntry, rootOf } from "./entries.js";
import { followPath, passes, stopAt } from "./expressions.js";
import { followResult } from "./locals.js";
import type { PartPath } from "./parts.js";
import {
  isNew,
  SHAPE_ONLY,
  type SourceSearch,
  trimmedToValue,
  type ValueSource,
  type WantedPart,
  WHOLE,
} from "./search.js";

const MOST = { depth: 300, work: 200_000 };

/** One search for sources. The methods that start it return undefined if the trace lacks what they need. */
export class SourceFinder implements SourceSearch {
  readonly found: ValueSource[] = [];
  readonly seen = new Map<object, Set<string>>();
  private depth = 0;
  work = 0;

  constructor(readonly trace: Trace) {}

  /** What went into an entry's value, or only into its keys or length. */
  ofEntry(entry: Definition, isShapeOnly = false): ValueSource[] | undefined {
    if (entry.role === "copy") return !decisionOf(entry) && followCopy(this, entry, WHOLE) ? this.found : undefined;
    const root = rootOf(this, entry);
    if (root) this.follow(root, isShapeOnly ? SHAPE_ONLY : WHOLE);
    return root && this.found;
  }

  /** The sources of the part of an entry's value at some keys. A source that is the part itself has `isMain`. */
  below(entry: Definition, keys: PartPath): ValueSource[] | undefined {
    if (!this.trace.timeline.isWhole) return undefined;
    followEntry(this, entry, { keys, isMain: true });
    return this.found.filter((source) => source.kind !== "way" || source.entry !== entry);
  }

  /** The sources of a branch, a spread or a computed key. For a spread, only those of `entry` are given. */
  ofDecision(item: Item, entry: Item): ValueSource[] | undefined {
    const isSpread = entry instanceof Definition && entry.role === "copy" && followCopy(this, entry, WHOLE);
    const roots = this.trace.timeline.roots.get(item);
    if (!isSpread) for (const root of roots ?? []) this.follow(root, WHOLE);
    return isSpread || roots ? this.found : undefined;
  }

  ofEvent(event: TraceEvent): ValueSource[] {
    if (event instanceof OperatorEvent) followInputs(this, event, WHOLE);
    else this.follow(event, WHOLE);
    return this.found;
  }

  follow(event: TraceEvent, wanted: WantedPart): void {
    const want = trimmedToValue(wanted, event.value);
    if (!isNew(this, event, JSON.stringify([want.keys, want.isShapeOnly]))) return;
    const isSpent = this.depth > MOST.depth || ++this.work > MOST.work;
    if (isSpent && event instanceof ExpressionEvent) return stopAt(this, event, { ...want, name: want.name ?? "…" });
    this.depth++;
    if (event instanceof FunctionEvent) followResult(this, event, want);
    else if (event instanceof OperatorEvent) followOperator(this, event, want);
    else if (event instanceof ExpressionEvent && !passes(this, event, want)) stopAt(this, event, want);
    this.depth--;
  }

  followPath(event: ExpressionEvent, path: Path, count: number, want: WantedPart): boolean {
    return followPath(this, event, path, count, want);
  }
}
