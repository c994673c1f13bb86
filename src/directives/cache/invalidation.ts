/** Which responses `@invalidate_cache` means. Each carries a tag for its route and one for its path. */
import type { Call } from "../../evaluate/host/operator.js";
import { digest } from "../../operators/cache/encoding.js";
import type { Fault } from "../../source/fault.js";
import type { Route } from "../directive.js";
import { formsOf } from "../routes/paths.js";

export interface Invalidation {
  readonly route: string;
  /** The caller is a job or a command in another process than the server. */
  readonly isElsewhere?: boolean;
}

export function outOfReach(call: Call): Fault {
  return call.fail("cache", "These responses are in the server's memory, which this process cannot reach", {
    hint: "Keep them in a store that processes share, such as Redis or disk, or let `tusk serve` run the job.",
  });
}

export function routeTag({ path }: Route): string {
  return `response:${path}`;
}

export function pathTag(path: string): string {
  return `response-path:${digest(segmentsOf(path).join("/"))}`;
}

function segmentsOf(path: string): string[] {
  return path.split("/").filter((segment) => segment !== "");
}

function isOpen(segment: string): boolean {
  return segment === "*" || /^(\{.*\}|:\w+\??)$/.test(segment);
}

/** The tag of the route's responses that `written` names, if it names any. `skipped` segments are a base path. */
function tagIn(route: Route, written: string, skipped = 0): string | undefined {
  const all = segmentsOf(route.path);
  const [base, pattern] = [all.slice(0, skipped), all.slice(skipped)];
  const given = segmentsOf(written);
  const least = pattern.filter((each) => each !== "*" && !each.endsWith("?}")).length;
  const fits = given.length >= least && (pattern.at(-1) === "*" || given.length <= pattern.length);
  if (!fits || base.some(isOpen) || !pattern.every((each, n) => isOpen(each) || each === given[n])) return undefined;
  return given.some(isOpen) || !pattern.some(isOpen) ? routeTag(route) : pathTag([...base, ...given].join("/"));
}

/** As `tagIn`, for an `#api` route that is named without its base path. A loose match is safe: it only removes more. */
function tagBelowBase(route: Route, written: string): string | undefined {
  if (route.kind !== "api") return undefined;
  return formsOf(route)
    .map((form) => segmentsOf(form.path).length - segmentsOf(written).length)
    .map((skipped) => (skipped > 0 ? tagIn(route, written, skipped) : undefined))
    .find((tag) => tag !== undefined);
}

/** The cached routes that the argument of `@invalidate_cache` names, each with the tag of the responses to remove. */
export function namedBy<T extends { readonly route: Route }>(
  written: string,
  all: readonly T[],
): (T & { tag: string })[] {
  return all.flatMap((each) => {
    const tag = tagIn(each.route, written) ?? tagBelowBase(each.route, written);
    return tag === undefined ? [] : { ...each, tag };
  });
}
