/** `far-name`: a name resolves to a key of another section, though the author may have meant a key of this one. */
import type { Block, Definition } from "../../../resolve/block.js";
import { warning } from "../../../source/diagnostic.js";
import type { Inferred } from "../../analysis/points.js";
import { alternativesIn, UNKNOWN_VALUE } from "../../analysis/shapes/index.js";
import type { CheckRule } from "../rule.js";

/** Sections that exist to be read from everywhere. */
const SHARED =
  /^(globals?|vars|variables|const(ant)?s|common|shared|defaults?|base|general|settings|config|env|environment|app|application|project|meta(data)?|urls|paths|dirs|functions|helpers)$/i;
/**
 * Keys that many sections have: one word, or a bound such as `max_size`. A longer name, such as `db_host`, is surely
 * meant.
 */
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

/**
 * True for a scalar with a generic key, outside the shared sections. Variables, functions, lists and objects are meant
 * to be used from afar.
 */
function isSetting({ slot, block, state }: Definition): boolean {
  const { shape } = (state as Inferred | undefined) ?? UNKNOWN_VALUE;
  if (slot.variable || !alternativesIn(shape).some(({ kind }) => SCALARS.has(kind))) return false;
  return GENERIC.test(slot.key) && !SHARED.test(block.owner?.key ?? "");
}

/** The key of the top-level section that is or holds this block. Undefined for a directive or a variable. */
function sectionAround(block: Block): string | undefined {
  let top = block;
  while (top.parent?.parent) top = top.parent;
  const key = top.owner?.key;
  return key?.startsWith("#") || top.owner?.variable ? undefined : key;
}
