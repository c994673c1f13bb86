/** Finds settings that are wrong only in some loads: in the value of a branch, or in the default of a variable. */
import { type Diagnostic, locate } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { Site } from "../../../source/source.js";
import { withDefaultHint } from "../../analysis/infer/possible-values.js";
import type { PartialValue, PossibleValue } from "../../analysis/types.js";

/** All the settings are checked again for each possible value, so the number of values is limited. */
const MOST_VARIANTS = 64;

/** Checks the settings once with each possible value, and yields the errors that are located at that value. */
export function* judgePossibleValues(
  known: PartialValue,
  judge: (known: PartialValue) => Iterable<Diagnostic>,
): Generator<Diagnostic> {
  let left = MOST_VARIANTS;
  for (const [settings, possible] of variantsOf(known)) {
    if (left-- === 0) return;
    const site = possible.unit.site(possible.node);
    for (const diagnostic of judge(settings)) {
      if (diagnostic.severity === "error" && standsAt(diagnostic, site))
        yield withDefaultHint(Fault.of(diagnostic), possible).diagnostic;
    }
  }
}

export function standsAt({ file, line, column }: Diagnostic, site: Site): boolean {
  const start = locate(site);
  return file === site.source.name && line === start.line && column === start.column;
}

function* variantsOf(known: PartialValue): Generator<[PartialValue, PossibleValue]> {
  const { keys, possible = [] } = known;
  for (const each of possible) {
    if (each.value !== known.value || known.optional)
      yield [{ site: each.unit.site(each.node), value: each.value }, each];
  }
  for (const [key, inner] of keys ?? []) {
    for (const [changed, each] of variantsOf(inner))
      yield [{ ...known, value: undefined, optional: false, keys: new Map(keys).set(key, changed) }, each];
  }
}
