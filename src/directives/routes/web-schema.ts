/** `#web { … }` */
import { z } from "zod";
import { authSchemas } from "../auth/schemas.js";
import { corsSchema, middlewareSchemas } from "../middleware/schemas.js";
import { count, duration, oneOrMany, shorthand, size } from "../settings.js";
import { path, providerSettings, wrapperOf } from "./schema-parts.js";

const staticFiles = z.strictObject({
  enabled: z.boolean().default(true).describe("False serves no files"),
  path: z.string().default("public").describe("The folder, from this file's. Default: `public`"),
  prefix: path.default("/").describe("The path that the files stand under. Default: `/`"),
  cache_control: z.string().default("no-cache").describe("The `Cache-Control` header of the files"),
});
export type StaticSettings = z.output<typeof staticFiles>;

/**
 * `normaliseSettings` moves the keys of this block and of `server` away before any schema sees them. These two schemas
 * are for completion, and for reporting the unknown keys that are left.
 */
const sslConfig = z.strictObject({
  enabled: z.boolean().optional().describe("The same as `ssl`"),
  cert: z.string().nullish().describe("The same as `ssl_cert`"),
  key: z.string().nullish().describe("The same as `ssl_key`"),
});

const server = z.strictObject({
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
    .union([z.boolean(), count, oneOrMany(z.string())])
    .default(false)
    .describe("How many proxies stand in front, or their addresses and ranges"),
  ssl_config: sslConfig.nullish().describe("The certificate and its key, as one block"),
});

export const webConfiguration = server.extend({
  server: server.optional().describe("The settings of the port, as one block"),
  middleware: wrapperOf(
    middlewareSchemas.settings,
    z.object({ auth: z.union([authSchemas.settings, providerSettings]) }),
  )
    .optional()
    .describe("As `global` of `#middleware`: for every request"),
  cors: wrapperOf(corsSchema).optional().describe("Which other origins may call"),
  static: shorthand(staticFiles, "path").optional().describe("A folder of files to serve"),
});
export type WebConfiguration = z.output<typeof webConfiguration>;
