/** One step of `"required|string|min:3"`. What the names mean is up to the caller. */
export interface RuleTerm {
  readonly name: string;
  /** What follows the first colon. */
  readonly argument: string | undefined;
}

/** A regular expression may hold `|`, so it runs to the end of the string. */
const TAKES_THE_REST = new Set(["regex", "pattern"]);

export function parseRuleString(text: string): RuleTerm[] {
  const terms: RuleTerm[] = [];
  const parts = text.split("|");
  for (const [index, part] of parts.entries()) {
    const colon = part.indexOf(":");
    const name = (colon < 0 ? part : part.slice(0, colon)).trim();
    if (colon < 0) {
      if (name !== "") terms.push({ name, argument: undefined });
    } else if (TAKES_THE_REST.has(name)) {
      return [...terms, { name, argument: [part.slice(colon + 1), ...parts.slice(index + 1)].join("|") }];
    } else terms.push({ name, argument: part.slice(colon + 1).trim() });
  }
  return terms;
}
