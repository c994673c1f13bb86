/** The `redis` setting of rate limits, jobs, sessions and refresh tokens, made from the table that cache stores read. */
import { z, type ZodType } from "zod";
import type { RedisOptions } from "../evaluate/host/adapters/cache.js";
import type { Value } from "../evaluate/values/value.js";
import { REDIS, redisOptions } from "../operators/settings/redis.js";
import type { SettingField } from "../operators/settings/table.js";
import { isSettings, parsed } from "./settings.js";

/** These may come from a variable that is unset: a server that needs them then refuses the connection. */
const CREDENTIALS = new Set(["username", "password", "sentinel_password"]);

function asValue(data: unknown): Value {
  if (Array.isArray(data)) return data.map(asValue);
  return isSettings(data) ? new Map(Object.entries(data).map(([key, item]) => [key, asValue(item)])) : (data as Value);
}

function schemaOf(name: string, { expected, parse }: SettingField): ZodType {
  const schema = parsed(`expected ${expected}`, (data) => parse(asValue(data)));
  if (CREDENTIALS.has(name))
    return z.preprocess((data) => (data === null || data === "" ? undefined : data), schema.optional());
  return name === "key_prefix" ? schema : schema.refine((value) => value !== "", "it is empty");
}

const shape = Object.entries<SettingField>(REDIS).flatMap(([name, setting]) =>
  [name, ...setting.also].map((key): [string, ZodType] => {
    const help = key === name ? (setting.help ?? "") : `The same as \`${name}\`.`;
    return [key, schemaOf(name, setting).optional().describe(help)];
  }),
);

/** A URL, or an object. */
export const redisSchema: ZodType<RedisOptions> = z
  .preprocess(
    (value) => (typeof value === "string" ? { url: value } : value),
    z.strictObject(Object.fromEntries(shape)),
  )
  .transform((given) =>
    redisOptions(
      (name) => [name, ...REDIS[name].also].map((key) => given[key]).find((value) => value !== undefined) as never,
    ),
  );
