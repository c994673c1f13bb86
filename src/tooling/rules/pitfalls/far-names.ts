/** `far-name`: a name in one section finds a setting of another, where it may have been meant as this section's own. */
import type { Block, Definition } from "../../../resolve/block.js";
import { warning } from "../../../source/diagnostic.js";
import { type Inferred, alternativesIn, UNKNOWN_VALUE } from "../../analysis/shapes/index.js";
import type { CheckRule } from "../rule.js";

/** Sections that exist to be read from everywhere. */
const SHARED =
  /^(globals?|vars|variables|const(ant)?s|common|shared|defaults?|base|general|settings|config|env|environment|app|application|project|meta(data)?|urls|paths|dirs|functions|helpers)$/i;
/** One word, or a bound such as `max_size`. A longer name, such as `db_host`, is specific enough to be meant. */
const GENERIC = /^((max|min|pool|read|write|connect|idle)[_-])?\p{Ll}[\p{Ll}\d]*$/u;
const SCALARS = new Set(["string", "number", "integer", "boolean"]);

export const farNames: CheckRule = function* ({ farNames: found }) {
  for (const { point, span, entry } of found) {
    const { key } = entry.slot;
    const home = sectionAround(point.block);
    if (home === undefined || !isSetting(entry) || point.unit.source.text[span.end] === "(") continue;
    yield warning("far-name", `\`${home}\` has no \`${key}\`, so this is \`${entry.path}\``, point.unit.site(span), {
      path: point.item?.path,
      hint: `Give \`${home}\` its own \`${key}\`, or write \`@${entry.path}\` if that is meant.`,
      related: [{ ...entry.keySite, message: "the key that is found" }],
    });
  }
};

/** A variable, a function, a list and an object are there to be used by name. */
function isSetting({ slot, block, state }: Definition): boolean {
  const { shape } = (state as Inferred | undefined) ?? UNKNOWN_VALUE;
  if (slot.variable || !alternativesIn(shape).some(({ kind }) => SCALARS.has(kind))) return false;
  return GENERIC.test(slot.key) && !SHARED.test(block.owner?.key ?? "");
}

/** The key of the top-level block that this is, or stands in. Directives are never part of a section. */
function sectionAround(block: Block): string | undefined {
  let top = block;
  while (top.parent?.parent) top = top.parent;
  const key = top.owner?.key;
  return key?.startsWith("#") || top.owner?.variable ? undefined : key;
}
