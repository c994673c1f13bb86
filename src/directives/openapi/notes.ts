/**
 * A wrapper leaves a note on each route that it wraps: the statuses that it may answer, the credentials that it needs,
 * and so on. The OpenAPI document is built from these notes, so it describes what really wraps a route, however the
 * wrapper was configured.
 */
import type { Callable } from "../../evaluate/values/value.js";
import type { Site } from "../../source/source.js";
import type { Route, Wrap } from "../directive.js";
import type { Validation } from "../routes/validation-schema.js";

/** An entry of `components.securitySchemes`. */
export type SecurityScheme = Readonly<Record<string, string>>;

export interface Credentials {
  /** By the name of the provider. Any one of them will do. */
  readonly schemes: ReadonlyMap<string, SecurityScheme>;
  readonly isRequired: boolean;
  readonly scopes: readonly string[];
}

export interface NotedRules {
  readonly rules: Omit<Validation, "schema">;
  readonly site: Site;
  /** A DELETE may come with no body. */
  readonly sparesBodiless: boolean;
}

export interface Note {
  /** The statuses that the wrapper may answer with in place of the route. */
  readonly statuses?: readonly number[];
  /** Code of the file that it runs, and that may answer too. */
  readonly runs?: readonly (Callable | undefined)[];
  /** The rules that it holds a request to. */
  readonly validation?: NotedRules;
  readonly credentials?: Credentials;
  /** `refresh` of `#auth`, which decides what `@auth.sign` gives. */
  readonly refresh?: boolean | undefined;
  /** For a wrapper around a prefix: the prefixes below it that it leaves alone. */
  readonly except?: readonly string[];
  /** It holds for some requests only. */
  readonly isConditional?: boolean;
}

const NOTES = new WeakMap<Route, readonly Note[]>();

function notesOn(route: Route): readonly Note[] {
  return NOTES.get(route) ?? [];
}

/** @param route as `Wrap` is given it, which may stand for a prefix */
export function note(route: Route, added: Note): void {
  NOTES.set(route, [...notesOn(route), added]);
}

export function noting(added: Note, wrap: Wrap): Wrap {
  return (next, route) => {
    note(route, added);
    return wrap(next, route);
  };
}

/**
 * Applies a wrapper that has an `if`. Its notes are kept if that is `true`, dropped if it is `false`, and marked as
 * conditional if it is an expression.
 */
export function underCondition<T>(route: Route, condition: boolean | Callable, wrap: () => T): T {
  const before = notesOn(route);
  const wrapped = wrap();
  if (condition === true) return wrapped;
  const added = condition ? notesOn(route).slice(before.length) : [];
  NOTES.set(route, [...before, ...added.map((each) => ({ ...each, isConditional: true }))]);
  return wrapped;
}

/**
 * The notes of a route's own wrappers, and of the wrappers around the prefixes of its path.
 * @param pattern for a path with optional segments, the form of it to describe
 */
export function notesFor(route: Route, prefixes: readonly Route[], pattern = route.path): Note[] {
  const around = prefixes.flatMap((prefix) =>
    notesOn(prefix).flatMap((each) => {
      const covered = shareUnder(prefix.path, pattern);
      const lifted = each.except?.map((path) => shareUnder(path, pattern)) ?? [];
      if (covered === "none" || lifted.includes("all")) return [];
      return covered === "some" || lifted.includes("some") ? { ...each, isConditional: true } : each;
    }),
  );
  return [...around, ...notesOn(route)];
}

/** How many of a pattern's paths lie under a prefix: some of `/{section}/list` lie under `/admin`. */
function shareUnder(prefix: string, pattern: string): "all" | "some" | "none" {
  const segments = pattern.split("/").filter(Boolean);
  let share: "all" | "some" = "all";
  for (const [index, wanted] of prefix.split("/").filter(Boolean).entries()) {
    const segment = segments[index];
    if (segment === "*") return "some";
    if (segment?.startsWith("{")) share = "some";
    else if (segment !== wanted) return "none";
  }
  return share;
}
