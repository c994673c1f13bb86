import { z, type ZodType } from "zod";
import { authSchemas } from "../auth/schemas.js";
import { cacheSchemas } from "../cache/schemas.js";
import { corsSchema, middlewareSchemas } from "../middleware/schemas.js";
import { rateLimitSchemas } from "../rate-limit/schemas.js";
import { callable, count, duration, handler, isSettings, listOf, shorthand, size } from "../settings.js";
import { isMethod } from "./paths.js";
import { validationSchema } from "./validation-schema.js";

/** An object is checked as the settings of a wrapper, and is left as it is for that wrapper to read. */
function wrapperOf(settings: ZodType): ZodType {
  const whenObject = z.unknown().check((context) => {
    const { value } = context;
    if (value === null) context.issues.push({ code: "custom", input: value, message: "it is null" });
    else if (isSettings(value))
      context.issues.push(...((settings.safeParse(value).error?.issues ?? []) as typeof context.issues));
  });
  return whenObject.meta({ settings });
}

const path = z.string().regex(/^\//, 'expected a path that starts with "/"');
const method = z.string().toUpperCase().refine(isMethod, "expected an HTTP method, such as GET or POST");
const auth = wrapperOf(authSchemas.settings).optional().describe("As `#auth` around it");
const rateLimit = wrapperOf(rateLimitSchemas.settings).optional().describe("As `#rate_limit` around it");

const routeSettings = z.strictObject({
  route: path.optional().describe("The path, such as `/users/{id}`"),
  method: listOf(method).optional().describe("One method or several. Default: GET"),
  methods: listOf(method).optional().describe("The same as `method`"),
  handler: handler.optional().describe("A function of the file or of the host"),
  description: z.string().optional().describe("Shown in the OpenAPI document"),
  auth,
  rate_limit: rateLimit,
  cache: wrapperOf(cacheSchemas.settings).optional().describe("As `#cache` around it"),
  cache_ttl: duration.optional().describe("How long a response is cached"),
  middleware: wrapperOf(middlewareSchemas.settings).optional().describe("The names of middleware, outermost first"),
  condition: callable.optional().describe("The answer is 403 unless this is true"),
  validate: validationSchema.optional().describe("Rules for `params`, `query` and `body`"),
  template: z.string().optional().describe("Renders the handler's result"),
  layout: z.string().optional().describe("The template around every page of the route"),
});
export type RouteSettings = z.output<typeof routeSettings>;

const staticFiles = z.strictObject({
  enabled: z.boolean().default(true).describe("False serves no files"),
  path: z.string().default("public").describe("The folder, from this file's. Default: `public`"),
  prefix: path.default("/").describe("The path that the files stand under. Default: `/`"),
  cache_control: z.string().default("no-cache").describe("The `Cache-Control` header of the files"),
});
export type StaticSettings = z.output<typeof staticFiles>;

const webConfiguration = z.strictObject({
  host: z.string().min(1).default("127.0.0.1").describe("The address to listen on. Default: 127.0.0.1"),
  port: count
    .refine((port) => port < 65_536, "expected a port")
    .default(3000)
    .describe("Default: 3000"),
  ssl: z.boolean().optional().describe("Serves HTTPS. Default: whether `ssl_cert` is set"),
  ssl_cert: z.string().nullish().describe("The certificate chain: a path, or PEM text"),
  ssl_key: z.string().nullish().describe("The private key: a path, or PEM text"),
  timeout: duration.refine(Boolean, "expected more than 0").optional().describe("The time for one request"),
  max_connections: count.refine(Boolean, "expected 1 or more").optional().describe("Further ones are closed"),
  workers: count.refine(Boolean, "expected 1 or more").default(1).describe("How many processes serve"),
  max_body: size.optional().describe("A larger body gets 413. Default: 10 MB"),
  trust_proxy: z
    .union([z.boolean(), count, listOf(z.string())])
    .default(false)
    .describe("How many proxies stand in front, or their addresses and ranges"),
  cors: wrapperOf(corsSchema).optional().describe("Which other origins may call"),
  static: shorthand(staticFiles, "path").optional().describe("A folder of files to serve"),
});
export type WebConfiguration = z.output<typeof webConfiguration>;

const docs = z.strictObject({
  enabled: z.boolean().default(true).describe("False serves no document"),
  path: path.default("/openapi.json").describe("Default: `/openapi.json`"),
  title: z.string().default("API").describe("The name of the API"),
});

const apiConfiguration = z.strictObject({
  base_path: path.default("/").describe("Stands before the path of every `#api` route"),
  version: z.union([z.string(), z.number()]).optional().describe("Sent as the `API-Version` header"),
  auth,
  auth_required: z.boolean().optional().describe("True asks for credentials on every `#api` route"),
  rate_limit: rateLimit,
  docs: shorthand(docs, "path").optional().describe("Serves an OpenAPI 3.1 document"),
});
export type ApiConfiguration = z.output<typeof apiConfiguration>;

export const apiSchemas = { settings: routeSettings, configuration: apiConfiguration };
export const webSchemas = { settings: routeSettings, configuration: webConfiguration };
export { validationSchema };
