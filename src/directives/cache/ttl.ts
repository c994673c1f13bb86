import { Fault } from "../../source/fault.js";
import { parseDuration } from "../../source/units.js";
import type { Declared } from "../directive.js";
import type { CacheSettings } from "./schemas.js";

/** From the argument of `#cache` or its `ttl`. Throws a `Fault` for a wrong argument, and for both. */
export function ttlOf(declared: Declared<CacheSettings>): number | undefined {
  const { args, settings } = declared;
  if (args.length === 0) return settings.ttl;
  const ttl = args.length === 1 ? parseDuration(args[0]) : undefined;
  if (ttl === undefined) {
    throw Fault.at(
      "directive",
      'The argument of `#cache` must be one duration, such as 300 or "5m"',
      declared.siteOf(),
    );
  }
  if (settings.ttl === undefined) return ttl;
  throw Fault.at("directive", "The ttl is given twice", declared.siteOf("ttl"));
}
