/** `directive`: a `redis` setting whose URL is not valid, or whose parts contradict each other. */
import { redisSettings } from "../../../adapters/redis/settings.js";
import { redisSchema } from "../../../directives/redis-schema.js";
import { isSettings, UNEVALUATED } from "../../../directives/settings.js";
import { StoreError } from "../../../evaluate/host/adapters/cache.js";
import { REDIS } from "../../../operators/settings/redis.js";
import { isConfiguration } from "../../../resolve/directives.js";
import { type Diagnostic, error } from "../../../source/diagnostic.js";
import type { PartialValue } from "../../analysis/types.js";
import type { CheckRule } from "../rule.js";
import { dataOf } from "./known-settings.js";
import { judgePossibleValues } from "./possible-values.js";

/** The blocks of each directive that may hold a `redis`. */
const HOLDERS: ReadonlyMap<string, readonly (readonly string[])[]> = new Map([
  ["rate_limit", [["storage"]]],
  ["cron", [["settings"]]],
  [
    "auth",
    [
      ["providers", "session"],
      ["providers", "jwt"],
    ],
  ],
]);

/**
 * The settings that do not affect the meaning of the others. One whose value is unknown can be left out of the check.
 */
const STAND_ALONE = Object.entries(REDIS).flatMap(([name, { standsAlone, also }]) =>
  standsAlone ? [name, ...also] : [],
);

export const redisConnections: CheckRule = function* ({ directives }) {
  for (const fact of directives.filter(({ node, parent }) => isConfiguration(node) && !parent)) {
    for (const path of HOLDERS.get(fact.node.name) ?? []) {
      const holder = path.reduce<PartialValue | undefined>((at, key) => at?.keys?.get(key), fact.settings());
      const redis = holder?.keys?.get("redis");
      if (!redis || isOff(holder)) continue;
      yield* judge(redis);
      yield* judgePossibleValues(redis, judge);
    }
  }
};

function* judge(redis: PartialValue): Generator<Diagnostic> {
  if (redis.open || isOff(redis)) return;
  const { data: options } = redisSchema.safeParse(connectionSettingsOf(dataOf(redis)));
  try {
    if (options) redisSettings(options);
  } catch (thrown) {
    if (!(thrown instanceof StoreError)) throw thrown;
    yield error("directive", thrown.message, redis.site, { hint: thrown.hint });
  }
}

function isOff(known: PartialValue | undefined): boolean {
  return known?.keys?.get("enabled")?.value === false || known?.keys?.get("store")?.value === "memory";
}

function connectionSettingsOf(data: unknown): unknown {
  if (!isSettings(data)) return data;
  const matters = ([key, value]: [string, unknown]): boolean =>
    key !== "enabled" && !(value === UNEVALUATED && STAND_ALONE.includes(key));
  return Object.fromEntries(Object.entries(data).filter(matters));
}
