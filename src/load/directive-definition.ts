import type { StandardSchema } from "./schema.js";

/** What a host's directive sees of a request. */
export interface DirectiveRequest {
  /** As in the log, and in the `X-Request-Id` header of the response. */
  readonly id: string;
  readonly method: string;
  /** Decoded and normalised, as the router saw it. */
  readonly path: string;
  readonly url: URL;
  /** `X-Forwarded-For` counts only with `trust_proxy`. */
  readonly ip: string;
  /** The parameters of the route's path. */
  readonly params: Readonly<Record<string, string>>;
  /** `@auth.user`, once an `#auth` further out has verified the caller. */
  readonly user: Record<string, unknown> | undefined;
  header(name: string): string | undefined;
  cookie(name: string): string | undefined;
  /** `@request.body`. The handler can still read it. */
  body(): Promise<unknown>;
}

/** One use of a directive, around one route. */
export interface DirectiveUse<Settings> {
  /** The arguments that have no name, as plain data. */
  readonly args: readonly unknown[];
  /** What the schema outputs for the named arguments and the block of settings. */
  readonly settings: Settings;
  /** The path has its parameters as `{id}`. */
  readonly route: { readonly methods: readonly string[]; readonly path: string };
}

export interface DirectiveDefinition<Settings = Record<string, never>> {
  /** What follows the `#`. */
  readonly name: string;
  /** A zod schema, or any Standard Schema that does not wait. Without one, the directive takes no settings. */
  readonly settings?: StandardSchema<Settings>;
  /** Called at start-up for each route inside. `next` runs what is inside, and rejects if that fails. */
  wrap(
    next: (request: DirectiveRequest) => Promise<Response>,
    use: DirectiveUse<Settings>,
  ): (request: DirectiveRequest) => Response | Promise<Response>;
}

declare const DEFINED: unique symbol;

/** What `defineDirective` gives. */
export interface CustomDirective {
  readonly name: string;
  readonly [DEFINED]: true;
}
