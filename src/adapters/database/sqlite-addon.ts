export type SqliteAddon = Pick<typeof import("@photostructure/sqlite"), "DatabaseSync" | "constants">;

export function loadAddon(path: string): SqliteAddon {
  const addon = { exports: {} as SqliteAddon };
  process.dlopen(addon, path);
  return addon.exports;
}
