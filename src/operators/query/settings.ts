/** The table of `#database { … }`, and what its settings mean together. Reading them opens no database. */
import { readFileSync } from "node:fs";
import type { Call, Settings } from "../../evaluate/host/operator.js";
import { describeType, Secret, unwrap } from "../../evaluate/values/value.js";
import { decode } from "../../source/decode.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { type SectionOf, SettingsSection, unknownSetting, type Wording } from "../settings/section.js";
import { field, group, settingOf, TEXT } from "../settings/table.js";

export const IN_MEMORY = "sqlite::memory:";

export const DATABASE = group("A connection for `@query`.", {
  url: field(TEXT, "`postgres://…`, `mysql://…`, `sqlite:PATH` or `sqlite::memory:`."),
  setup: field(TEXT, "A SQL script that runs when Tusk creates a SQLite database."),
  migrations: field(TEXT, "The folder of numbered SQL files that `tusk migrate` applies."),
});

export type DatabaseSection = SectionOf<typeof DATABASE>;

const DATABASE_WORDING: Wording = {
  wrong(call, key, expected, written, at) {
    const message = `The \`${key}\` of \`#database\` must be ${expected}, not ${describeType(unwrap(written))}`;
    return call.fail("directive", message, { at });
  },
  unknown: (key) => `\`#database\` has no setting \`${key}\`, so it is ignored`,
};

export function readDatabase(call: Call, settings: Settings): DatabaseSection {
  return new SettingsSection(call, DATABASE_WORDING, DATABASE, settings);
}

/** The warning for a key, unless it is a setting. */
export function ignoredKey(key: string, at: Site): Diagnostic | undefined {
  return settingOf(DATABASE, key) ? undefined : unknownSetting(DATABASE_WORDING, DATABASE, key, at);
}

/**
 * The connection's URL. If it is undefined, the default connection uses `DATABASE_URL`. A named connection needs a
 * `url` or a `setup`.
 */
export function urlOf(database: DatabaseSection, name: string | undefined): string | undefined {
  const url = database.get("url");
  if (url !== undefined || name === undefined) return url;
  if (database.values.has("setup") && !database.values.has("url")) return IN_MEMORY;
  throw database.call.fail("database", `\`#database ${name}\` has no \`url\``, {
    at: database.siteOf("url"),
    hint: 'Give it one, such as `url: "sqlite:app.db"`.',
  });
}

export function noSuchDatabase(call: Call, name: string, suggestion?: string): Fault {
  return call.fail("database", `No database is named ${call.show(name)}`, {
    at: "db",
    hint: suggestion ?? 'Declare it with `#database name { url: "…" }`.',
  });
}

/** Warns that `setup` is ignored, which it is for a database on a server. */
export function ignoreSetup(database: DatabaseSection): void {
  if (database.get("setup")) database.ignore("setup", "`setup` is only run on SQLite, so it is ignored");
}

export function setupReader(database: DatabaseSection): (() => string) | undefined {
  const written = database.get("setup");
  if (written === undefined) return undefined;
  const at = database.siteOf("setup");
  const path = database.call.permittedPath(written, "read", at);
  const shown = database.values.get("setup") instanceof Secret ? "[secret]" : written;
  return () => {
    try {
      return decode(readFileSync(path), shown);
    } catch (thrown) {
      if (thrown instanceof Fault) throw thrown;
      const { code } = thrown as NodeJS.ErrnoException;
      const message = `Cannot read the setup script ${shown}: ${code === "ENOENT" ? "no such file" : code}`;
      throw Fault.at("database", message, at, {
        hint: "`setup` is the path of a SQL file, relative to the file that holds the directive.",
      });
    }
  };
}
