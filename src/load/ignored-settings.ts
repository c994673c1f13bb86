/** Warns of unknown settings of `#database`, even if the load makes no query. */
import type { Tree } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import { siteBelow } from "../resolve/sites.js";
import { onFirstUse } from "../source/dependency.js";
import type { Diagnostic } from "../source/diagnostic.js";

const database = onFirstUse(
  "the settings of databases",
  () => require("../operators/query/settings.js") as typeof import("../operators/query/settings.js"),
);

/** It reads only the keys, since a connection that is never used must not need its variables. */
export function ignoredSettings({ root, named }: Tree): Diagnostic[] {
  const slots = [
    root.keys.get("#database"),
    ...[...named.keys.values()].filter(({ key }) => key.startsWith("#database ")),
  ];
  return slots.flatMap((slot) => {
    const entry = slot?.last;
    if (!entry?.isBlock) return [];
    const keys = [...bodyOf(entry).keys.values()].filter(({ last }) => last);
    return keys.flatMap(({ key }) => database().ignoredKey(key, siteBelow(entry, [key])) ?? []);
  });
}
