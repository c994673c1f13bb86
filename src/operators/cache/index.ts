import { operator, type Operator } from "../../evaluate/host/operator.js";
import { entryOperators } from "./entries.js";
import { readThroughOperators } from "./forms.js";
import { keyOperator } from "./keys.js";
import { handleSettings, storeOptions, typeOfStore } from "./store-settings.js";
import { CacheHandle, receiverOf, tagList } from "./target.js";

/** Making a handle opens no store, so it does not wait. */
const MAKES_HANDLE = { permission: "cache", volatile: true, secrets: "carries" } as const;

export const cacheOperators: readonly Operator[] = [
  ...readThroughOperators,
  ...entryOperators,
  operator({
    ...MAKES_HANDLE,
    name: "cache.tags",
    help: "Gives a handle whose writes carry the tags, and whose `flush` removes every entry with any of them.",
    example: '@cache.tags(["products", "home"]).set("featured", [1, 2], "1h")\nfeatured: @cache.get("featured")',
    params: { tags: "string|list" },
    secrets: "sees",
    run({ tags }, call) {
      const outer = receiverOf(call);
      return new CacheHandle(outer?.settings, [...(outer?.tags ?? []), ...tagList(call, tags)]);
    },
  }),
  operator({
    ...MAKES_HANDLE,
    name: "cache.store",
    help: "Gives a handle on a store, which has the `@cache` operators as methods and prints as its settings.",
    example: 'small: @cache.store("memory", { max_size: 100, ttl: "30m" })\nplan: @small.get("plan", "free")',
    params: { type: "string", settings: "object?" },
    run(args, call) {
      const settings = handleSettings(call, args.type, args.settings);
      const type = typeOfStore(call, settings);
      if (type !== "memory" && call.inFunction && call.run.mode === "call") {
        throw call.fail("permission", `A \`${type}\` store must be named at load time, and not during a call`, {
          hint: "Declare it in `#cache { stores: { … } }`, or make the handle outside the function.",
        });
      }
      // A wrong setting is reported here even if the store is never used.
      storeOptions(call, settings, type);
      return new CacheHandle(settings, receiverOf(call)?.tags);
    },
  }),
  keyOperator,
];
