import { StoreError, type StoreType } from "../../evaluate/host/adapters/cache.js";

/**
 * Why stores of these types, nearest first, cannot be tiers. It needs no driver, so `tusk check` asks it too.
 * @param types undefined for one that only a load can know
 */
export function refusalOfTiers(types: readonly (StoreType | undefined)[]): StoreError | undefined {
  const first = types.findIndex((type) => type !== undefined && type !== "memory");
  const shared = first < 0 ? [] : types.slice(first);
  if (shared.length > 1 && !/^(redis|memcached),(database)?$/.test(shared.join())) {
    return new StoreError(
      "Only the last cache tier can be a shared store, unless Redis or Memcached stands before a database",
      "Other shared stores cannot be kept in step. Put a `memory` store in front of one of them.",
    );
  }
  if (types[first - 1] === "memory" && shared[0] === "memcached") {
    return new StoreError(
      "A memory tier cannot stand in front of Memcached",
      "Memcached tells nobody of a change, so a local copy would outlast it. Leave out the memory tier, or use Redis.",
    );
  }
  return undefined;
}
