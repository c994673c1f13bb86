/** `near-miss`: a validation rule misspells the key that it is for, and so leaves that key unchecked. */
import { Definition } from "../../../resolve/block.js";
import { bodyOf } from "../../../resolve/gather.js";
import { Spellings } from "../../../resolve/misspellings.js";
import { type Diagnostic, warning } from "../../../source/diagnostic.js";
import type { Site } from "../../../source/source.js";
import { stringLiteral } from "../../../syntax/calls.js";
import type { CheckRule } from "../rule.js";

export const rulePaths: CheckRule = function* ({ calls, entries, structure }) {
  const rules = calls.filter(({ operator, point }) => operator.rule && !point.inFunction);
  if (rules.length === 0) return;
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  for (const { point, operator, values } of rules) {
    const [subject, schema] = values.keys();
    const path = subject && stringLiteral(subject);
    if (!subject || path === undefined) continue;
    const { item, unit } = point;
    const named = byPath.get(path)?.slot.last;
    // A rule that names another key than its own is an ordinary value. If a later definition replaces it, it never
    // runs.
    if (!named && item instanceof Definition && item.role === "entry" && item !== item.slot.last) {
      yield* misspelt(path, [item.path], unit.site(subject));
    }
    if (operator.name !== "validate.schema" || schema?.kind !== "Object" || !named?.isBlock) continue;
    const body = bodyOf(named);
    const fields = schema.members.flatMap((member) => (member.kind === "Entry" ? member : []));
    const unchecked = [...body.keys.keys()].filter((key) => !fields.some((field) => field.key === key));
    for (const { key, value, start, keyEnd } of structure.isOpen(body) ? [] : fields) {
      const rules = stringLiteral(value);
      // A misspelt required field already fails the rule. `type` and `title` may be keywords of JSON Schema.
      if (typeof key !== "string" || body.keys.has(key) || rules === undefined || rules.includes("required")) continue;
      if (key !== "type" && key !== "title") yield* misspelt(key, unchecked, unit.site({ start, end: keyEnd }));
    }
  }
};

function* misspelt(written: string, keys: readonly string[], site: Site): Iterable<Diagnostic> {
  const [meant] = new Spellings(keys).meantBy(written);
  if (meant === undefined) return;
  yield warning("near-miss", `No layer gives \`${written}\`, so this rule checks nothing`, site, {
    hint: `Did you mean \`${meant}\`?`,
  });
}
