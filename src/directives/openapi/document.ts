/** The OpenAPI document of the `#api` routes. */
import type { AppContext, Route } from "../directive.js";
import type { ApiConfiguration } from "../routes/api-schema.js";
import type { Components, Schema } from "../routes/json-schema.js";
import { type OperationAddress, addressesOf } from "./addresses.js";
import type { Documented } from "./documented.js";
import { readHandler } from "./handler-summary.js";
import { type Note, notesFor, type SecurityScheme } from "./notes.js";
import { operationParameters, requestBodyOf, type Taken } from "./requests.js";
import { PROBLEM, responsesOf } from "./responses.js";
import { securityOf } from "./security.js";
import { olderSchema, versionOf, withOlderSchemas } from "./versions.js";

interface Described {
  readonly app: AppContext;
  readonly api: ApiConfiguration;
  readonly routes: readonly Documented[];
  /** The `Route` objects that stand for path prefixes. Wrappers around a prefix leave their notes on these. */
  readonly prefixes: readonly Route[];
}

/** No record type can have this name. */
const PROBLEM_NAME = "problem-details";

/** What the operations of one document share. */
interface OperationContext {
  readonly components: Components;
  readonly schemes: Map<string, SecurityScheme>;
  readonly prefixes: readonly Route[];
  readonly problem: Schema;
  readonly isOlder: boolean;
}

export function openApiDocument({ app, api, routes, prefixes }: Described): Record<string, unknown> {
  const { docs, version = "1", base_path } = api;
  const openapi = versionOf(docs?.openapi_version);
  const isOlder = openapi.startsWith("3.0");
  const addresses = addressesOf(routes, base_path);
  const schemas: Record<string, Schema> = {};
  const problem = { $ref: `#/components/schemas/${PROBLEM_NAME}` };
  const shared: OperationContext = { components: { app, schemas }, schemes: new Map(), prefixes, problem, isOlder };
  const paths: Record<string, Record<string, object>> = {};
  for (const address of addresses) (paths[address.path] ??= {})[address.method] = operationOf(address, shared);
  const named = Object.entries({ ...schemas, [PROBLEM_NAME]: PROBLEM });
  return {
    openapi,
    info: { title: docs?.title ?? "API", description: docs?.description, version: String(version) },
    servers: (docs?.servers ?? ["/"]).map((url) => ({ url: url.replace(/(?<=.)\/+$/, "") })),
    tags: [...new Set(addresses.flatMap(tagsOf))].map((name) => ({ name })),
    paths: isOlder ? withOlderSchemas(paths) : paths,
    components: {
      schemas: Object.fromEntries(named.map(([name, schema]) => [name, isOlder ? olderSchema(schema) : schema])),
      securitySchemes: Object.fromEntries(shared.schemes),
    },
  };
}

function operationOf(
  address: OperationAddress,
  { components, schemes, prefixes, problem, isOlder }: OperationContext,
): object {
  const { documented, method, pattern, id } = address;
  const { route, declared, block } = documented;
  const { settings } = declared;
  const { handler, description, summary = description?.trim().split("\n", 1)[0], deprecated } = settings;
  const inferred = readHandler(block ?? (typeof handler === "string" ? components.app.findHandler(handler) : handler));
  const pagination = (settings.pagination || inferred.isPaginated) && route.pageSizes;
  const notes: Note[] = [...notesFor(route, prefixes, pattern), { statuses: pagination ? [400] : [] }];
  for (const { credentials } of notes)
    for (const [name, scheme] of credentials?.schemes ?? []) schemes.set(name, scheme);
  // In 3.0, only a scheme of the type `oauth2` may list scopes.
  const security = securityOf(notes).map((way) =>
    isOlder ? Object.fromEntries(Object.keys(way).map((name) => [name, []])) : way,
  );
  const validations = notes.flatMap(({ validation, isConditional }) =>
    validation && !isConditional ? validation : [],
  );
  const taken: Taken = { inferred, validations, pagination: pagination || undefined };
  return {
    operationId: id,
    summary,
    description,
    tags: tagsOf(address),
    deprecated,
    security,
    parameters: operationParameters(address, taken, components),
    requestBody: isOlder && method === "delete" ? undefined : requestBodyOf(address, taken, components),
    responses: responsesOf({ ...declared, method, outcomes: inferred.outcomes, notes }, components, problem),
  };
}

function tagsOf({ documented, group }: OperationAddress): string[] {
  return [...new Set(documented.declared.settings.tags ?? (group === undefined ? [] : [group]))];
}
