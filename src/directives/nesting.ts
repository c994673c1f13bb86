import { Fault } from "../source/fault.js";
import type { Source } from "../source/source.js";
import type { Directive } from "../syntax/ast.js";

/**
 * Refuses a directive inside `#cron` or `#cli`, and either of those inside a directive, which would seem to protect it.
 */
export function checkStandsAlone(name: string, top: Directive, source: Source): void {
  const inner = [...top.nested];
  for (const each of inner) inner.push(...each.nested);
  const wrong = top.name === name ? inner[0] : inner.find((each) => each.name === name);
  if (!wrong) return;
  const at = { source, span: { start: wrong.start, end: wrong.nameEnd } };
  const hint = "Move it to the top level of the file.";
  throw Fault.at("directive", `\`#${wrong.name}\` cannot stand inside \`#${top.name}\``, at, { hint });
}
