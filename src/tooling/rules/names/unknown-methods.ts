/**
 * `unknown-operator`: a value of unknown type is called with a method that no type has, and that the files never
 * define.
 */
import { warning } from "../../../source/diagnostic.js";
import type { Source } from "../../../source/source.js";
import { didYouMean } from "../../../source/suggest.js";
import type { CheckRule } from "../rule.js";

const DATA = ["string", "array", "object"];
const FAMILIES = [...DATA, "cache", "Query"];
/** A word that is given a value, as a key or as a local. */
const DEFINED = /(?<![\w-])([\w-]+)["']?\s*[:=]/g;

export const unknownMethods: CheckRule = function* (facts) {
  const { operators, entries } = facts;
  const suspects = facts.untypedMethods.filter(({ key }) => !FAMILIES.some((family) => operators.method(family, key)));
  if (suspects.length === 0) return;
  const sources = new Set<Source>(
    [...suspects.map(({ point }) => point.unit), ...entries.map(({ origin }) => origin.unit)].map(
      ({ source }) => source,
    ),
  );
  const defined = new Set([...sources].flatMap(({ text }) => [...text.matchAll(DEFINED)].map(([, word]) => word)));
  for (const { point, key, span } of suspects) {
    if (defined.has(key) || point.caught) continue;
    const hint = didYouMean(
      key,
      DATA.flatMap((family) => operators.methodsOf(family)),
    );
    yield warning("unknown-operator", `No string, list or object has a method \`${key}\``, point.unit.site(span), {
      path: point.item?.path,
      hint: hint ?? "Their methods are the `@string.…`, `@array.…` and `@object.…` operators.",
    });
  }
};
