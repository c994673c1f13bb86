/** The settings of one route. */
import { z } from "zod";
import { cacheSchemas } from "../cache/schemas.js";
import { middlewareSchemas } from "../middleware/schemas.js";
import { describingSettings } from "../openapi/settings.js";
import { callable, duration, handler, oneOrMany } from "../settings.js";
import { errorHandling } from "./error-schema.js";
import { pagination } from "./pagination-schema.js";
import { isMethod } from "./paths.js";
import { auth, path, rateLimit, wrapperOf } from "./schema-parts.js";
import { validationSchema } from "./validation-schema.js";

const method = z.string().toUpperCase().refine(isMethod, "expected an HTTP method, such as GET or POST");

export const routeSettings = z.strictObject({
  route: path.optional().describe("The path, such as `/users/{id}`"),
  method: oneOrMany(method).optional().describe("One method or several. Default: GET"),
  methods: oneOrMany(method).optional().describe("The same as `method`"),
  handler: handler.optional().describe("A function of the file or of the host"),
  description: z.string().optional().describe("Shown in the OpenAPI document"),
  ...describingSettings,
  auth,
  rate_limit: rateLimit,
  cache: wrapperOf(cacheSchemas.settings).optional().describe("As `#cache` around it"),
  cache_ttl: duration.optional().describe("How long a response is cached"),
  middleware: wrapperOf(middlewareSchemas.settings).optional().describe("The names of middleware, outermost first"),
  condition: callable.optional().describe("The answer is 403 unless this is true"),
  validate: validationSchema.optional().describe("Rules for `params`, `query` and `body`"),
  pagination: pagination.optional().describe("The sizes of a page, for `@request.pagination`"),
  error_handling: errorHandling.optional().describe("The status and form of each kind of error"),
  template: z.string().optional().describe("Renders the handler's result"),
  layout: z.string().optional().describe("The template around every page of the route"),
});
export type RouteSettings = z.output<typeof routeSettings>;
