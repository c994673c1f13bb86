/** The warning for a `#cache` that declares shared stores, and leaves memory as the default without saying so. */
import type { Call, Settings } from "../../evaluate/host/operator.js";
import { attempt } from "../settings/section.js";
import type { CacheSection } from "./settings.js";
import { typeOfStore } from "./store-settings.js";
import type { Tiers } from "./strategies.js";

/** The names of the shared stores, or none if a default is chosen. */
export function storesPassedOver(
  directive: CacheSection,
  stores: ReadonlyMap<string, Settings>,
  tiers: Tiers | undefined,
): string[] {
  const { call } = directive;
  if (stores.size === 0 || tiers || (["store", "type", "url"] as const).some((key) => directive.get(key))) return [];
  if (typeOfStore(call, directive) !== "memory") return [];
  return [...stores].flatMap(([name, store]) => {
    let isWrong = false;
    // When `tusk check` cannot know the type, it comes from a `url`, so the store is assumed to be shared.
    const type = attempt(
      () => typeOfStore(call, store, name),
      () => (isWrong = true),
    );
    return isWrong || type === "memory" ? [] : name;
  });
}

/**
 * Whether the file says `store: "name"` anywhere. Then the warning waits for a key that goes to memory. It reads the
 * text, since a load does not look into functions and handlers.
 */
export function namesAny({ siteOf }: Settings, names: readonly string[]): boolean {
  if (names.length === 0) return false;
  const named = siteOf("stores").source.text.matchAll(/\bstore\s*[:=]\s*["']?([^\s"',)}]+)/g);
  return [...named].some(([, name = ""]) => names.includes(name));
}

export function warnOfMemory(call: Call, { siteOf }: Settings, [name]: readonly string[]): void {
  if (name === undefined) return;
  call.warn(
    "cache",
    `There is no default store, so a key that names no store is kept in memory, and not in \`${name}\``,
    {
      at: siteOf("stores"),
      hint: `Add \`store: "${name}"\` to \`#cache\`, or \`store: "memory"\` if that is meant.`,
      path: undefined,
    },
  );
}
