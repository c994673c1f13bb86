/** Builds the `PartialValue` of a block after the walk has finished. */
import type { Value } from "../../../evaluate/values/value.js";
import type { Block, Definition } from "../../../resolve/block.js";
import { bodyOf } from "../../../resolve/gather.js";
import type { Site } from "../../../source/source.js";
import type { PartialValue } from "../types.js";
import type { AnalysisWalk } from "../walk.js";
import { finalOf } from "./blocks.js";
import { possibleOfKey } from "./possible-values.js";

/** @param isSettings also include functions and per-request settings, as keys without a value */
export function knownBlock(walk: AnalysisWalk, block: Block, site: Site, isSettings = false): PartialValue {
  const { structure } = walk;
  const open = structure.isOpen(block);
  const keys = new Map<string, PartialValue>();
  let value = open ? undefined : new Map<string, Value>();
  for (const slot of block.orderedSlots()) {
    const { last, key } = slot;
    if (
      !last ||
      last.role === "field" ||
      (!isSettings && (last.role === "request" || last.node.value.kind === "Function"))
    )
      continue;
    const known = knownEntry(walk, last, isSettings);
    keys.set(key, structure.isOptional(slot) ? { ...known, optional: true } : known);
    if (known.value === undefined) value = undefined;
    else value?.set(key, known.value);
  }
  return { site, value, keys, open };
}

function knownEntry(walk: AnalysisWalk, entry: Definition, isSettings: boolean): PartialValue {
  const { structure } = walk;
  const site = entry.isBlock ? entry.keySite : entry.valueSite;
  if (entry.role === "request") return { site, value: undefined };
  if (entry.isBlock && !structure.hasAlternatives(entry) && !structure.mayBeOverwritten(entry)) {
    return knownBlock(walk, bodyOf(entry), site, isSettings);
  }
  const { value, possible } = walk.run(finalOf(walk, entry, false));
  return value === undefined || possible ? { site, value, possible: possibleOfKey(walk, entry) } : { site, value };
}
