/** An OpenAPI 3.1 document for the `#api` routes. */
import type { App, PageSizes, Route } from "../directive.js";
import { type Components, jsonSchemaOf } from "./json-schema.js";
import type { RouteSettings } from "./route-schema.js";

export interface Documented {
  readonly route: Route;
  readonly settings: Pick<RouteSettings, "description" | "validate">;
  /** The names of the directives around it. */
  readonly wrappers: readonly string[];
  /** Set if the route takes `page` (1 to `LAST_PAGE`) and `per_page` (from 1) in its query, and answers 400 to bad ones. */
  readonly pagination?: PageSizes | undefined;
}

export function openApiDocument(app: App, title: string, version: string, routes: readonly Documented[]): object {
  const components: Components = { app, schemas: {} };
  const paths: Record<string, Record<string, object>> = {};
  for (const documented of routes) {
    const path = documented.route.path.replace(/\*$/, "{*}");
    for (const method of documented.route.methods)
      (paths[path] ??= {})[method.toLowerCase()] = operationOf(path, documented, components);
  }
  return { openapi: "3.1.0", info: { title, version }, paths, components: { schemas: components.schemas } };
}

function operationOf(
  path: string,
  { settings: { description, validate }, wrappers }: Documented,
  components: Components,
): object {
  const [params, query] = (["params", "query"] as const).map((part) =>
    jsonSchemaOf(validate?.[part] ?? {}, components, part),
  );
  const inPath = [...path.matchAll(/\{(.+?)\}/g)].map(([, name = ""]) => {
    return { name, in: "path", required: true, schema: params?.properties?.[name] ?? { type: "string" } };
  });
  const inQuery = Object.entries(query?.properties ?? {}).map(([name, schema]) => {
    return { name, in: "query", required: query?.required?.includes(name) ?? false, schema };
  });
  const body = validate?.body && {
    content: { "application/json": { schema: jsonSchemaOf(validate.body, components) } },
  };
  const problem = (text: string): object => ({ description: text, content: { "application/problem+json": {} } });
  const responses = {
    "2XX": { description: "Success", content: { "application/json": {} } },
    ...(validate && { 400: problem("The request is not valid") }),
    ...(wrappers.includes("auth") && { 401: problem("No valid credentials"), 403: problem("No right") }),
    ...(wrappers.includes("rate_limit") && { 429: problem("Too many requests") }),
  };
  return { description, parameters: [...inPath, ...inQuery], requestBody: body, responses };
}
