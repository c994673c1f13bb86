/** The `security` of an operation, from all the rules of `#auth` that a request to it meets. */
import type { Credentials, Note } from "./notes.js";

/** The scopes that are needed, by provider. All of these providers' credentials are sent together. */
type SecurityRequirement = Record<string, string[]>;

/** Any one of the requirements will do. An empty one admits a caller who has no credentials. */
export function securityOf(notes: readonly Note[]): SecurityRequirement[] {
  const rules = notes.flatMap(({ credentials, isConditional }) =>
    credentials ? { ...credentials, isRequired: credentials.isRequired && !isConditional } : [],
  );
  const required = rules.filter(({ isRequired }) => isRequired);
  const offered = [...new Set(rules.flatMap(({ schemes }) => [...schemes.keys()]))];
  if (required.length === 0) return offered.length === 0 ? [] : [{}, ...offered.map((name) => ({ [name]: [] }))];
  const ways = required.reduce<SecurityRequirement[]>(
    (sofar, rule) => sofar.flatMap((way) => alsoMeeting(rule, way)),
    [{}],
  );
  return ways.filter(
    (way, index) => !ways.some((other, at) => isPartOf(other, way) && (at < index || !isPartOf(way, other))),
  );
}

/**
 * Extends one way of authenticating so that it also meets this rule. As on the server, credentials that met an earlier
 * rule are reused if this rule accepts them.
 */
function alsoMeeting({ schemes, scopes }: Credentials, way: SecurityRequirement): SecurityRequirement[] {
  const names = [...schemes.keys()];
  const sent = names.filter((name) => name in way);
  return (sent.length > 0 ? sent : names).map((name) => ({
    ...way,
    [name]: [...new Set([...(way[name] ?? []), ...scopes])],
  }));
}

function isPartOf(part: SecurityRequirement, whole: SecurityRequirement): boolean {
  return Object.keys(part).every((name) => name in whole);
}
