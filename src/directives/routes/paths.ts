/** The paths of requests, and the patterns that routes declare. */
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";

const METHODS = new Set(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]);
const NEEDS_WORK = /%|\/\/|\/\.|.\/$|\\/;
// oxlint-disable-next-line no-control-regex
const NOT_A_SEGMENT = /^\.\.?$|[/\\\0-\x1f\x7f]/;

export function isMethod(word: string): boolean {
  return METHODS.has(word);
}

/**
 * The one spelling of a path: decoded, with no empty segment. Undefined for one that other software could take apart
 * differently: with a malformed escape, a control character, a backslash, an escaped slash or a dot segment.
 */
export function normalisePath(written: string): string | undefined {
  if (!NEEDS_WORK.test(written)) return written;
  try {
    const segments = written.split("/").filter(Boolean).map(decodeURIComponent);
    return segments.some((segment) => NOT_A_SEGMENT.test(segment)) ? undefined : `/${segments.join("/")}`;
  } catch {
    return undefined;
  }
}

/** By whole segments. Both are normalised. */
export function isUnder(prefix: string, path: string): boolean {
  return prefix === "/" || (path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === "/"));
}

export type Segment =
  { readonly text: string } | { readonly parameter: string; readonly takesRest: boolean; readonly isOptional: boolean };

/** `/users/{id}`, `/users/:id`, `/users/{id?}` or `/files/*`; or else why it is none. */
function parsePattern(written: string): Segment[] | string {
  const path = written.startsWith("/") ? normalisePath(written) : undefined;
  if (path === undefined) return 'It must start with "/", and hold no `..`, backslash or malformed escape.';
  const parts = path.split("/").filter(Boolean);
  const segments = parts.map((text, index): Segment => {
    const [, braced, afterColon] = /^(?:\{(\w[\w-]*)\??\}|:(\w[\w-]*)\??)$/.exec(text) ?? [];
    const takesRest = text === "*" && index === parts.length - 1;
    const parameter = takesRest ? "*" : (braced ?? afterColon);
    return parameter === undefined ? { text } : { parameter, takesRest, isOptional: text.includes("?") };
  });
  if (segments.some((segment) => "text" in segment && /^:|[{}*?#]/.test(segment.text)))
    return "A parameter is a whole segment, as in `/users/{id}`, and `*` stands only at the end.";
  if (segments.slice(requiredIn(segments)).some((segment) => !isOptional(segment)))
    return "Only optional parameters may follow an optional one, as in `/blog/{year?}/{month?}`.";
  const names = parametersIn(segments);
  return new Set(names).size < names.length ? "Give each parameter a name of its own." : segments;
}

export function segmentsOf({ path, site }: { path: string; site: Site }): Segment[] {
  const segments = parsePattern(path);
  if (typeof segments === "string") throw Fault.at("directive", `\`${path}\` is not a route`, site, { hint: segments });
  return segments;
}

function isOptional(segment: Segment): boolean {
  return "parameter" in segment && segment.isOptional;
}

/** How many segments stand before the first optional one. */
function requiredIn(segments: readonly Segment[]): number {
  const first = segments.findIndex(isOptional);
  return first < 0 ? segments.length : first;
}

/** The route once for each number of optional segments, shortest first: `/a/{b?}` gives `/a` and `/a/{b}`. */
export function formsOf<T extends { readonly path: string; readonly site: Site }>(route: T): T[] {
  if (!route.path.includes("?")) return [route];
  const segments = segmentsOf(route);
  const least = requiredIn(segments);
  return Array.from({ length: segments.length - least + 1 }, (_, more) => ({
    ...route,
    path: printPattern(segments.slice(0, least + more)).replaceAll("?", ""),
  }));
}

export function parametersIn(segments: readonly Segment[]): string[] {
  return segments.flatMap((segment) => ("parameter" in segment ? segment.parameter : []));
}

export function printPattern(segments: readonly Segment[]): string {
  const print = (segment: Segment): string =>
    "text" in segment
      ? segment.text
      : segment.takesRest
        ? "*"
        : `{${segment.parameter}${segment.isOptional ? "?" : ""}}`;
  return `/${segments.map(print).join("/")}`;
}
