/** Reads a folder of migrations. */
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { decode } from "../../source/decode.js";
import { Fault } from "../../source/fault.js";
import { type Site, Source } from "../../source/source.js";
import { fileFault } from "../report.js";

export interface Migration {
  /** The number at the start of its name, without leading zeros. */
  readonly version: string;
  readonly name: string;
  readonly source: Source;
  readonly checksum: string;
}

/** `001_users.sql`, and the names of other tools: `V1__users.sql`, `001.do.users.sql`, `1_users.up.sql`. */
const NUMBERED = /^v?0*(\d{1,30})(?!\d)/i;
/** Other tools keep undo scripts in files with these names. They are skipped. */
const UNDOES = /^u\d+__|^\d+\.undo\.|[._](?:down|undo)\.sql$/i;
/** dbmate, goose and sql-migrate keep the undo script in the same file, below such a line. */
const UNDO_PART = /^--\s*(?:migrate:down|\+goose\s+down|\+migrate\s+down)\b/im;

/** In the order of their numbers. */
export function readMigrations(folder: string): Migration[] {
  const byVersion = new Map<string, Migration>();
  const faults: Fault[] = [];
  const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !name.startsWith("."));
  for (const entry of entries.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    const { name } = entry;
    const shown = path.relative("", path.join(folder, name));
    const version = NUMBERED.exec(name)?.[1];
    const isSql = /\.sql$/i.test(name) && !entry.isDirectory();
    const refuse = (message: string, hint: string): number => faults.push(fileFault("database", shown, message, hint));
    if (UNDOES.test(name) || (version === undefined && !isSql)) continue;
    if (!isSql) refuse("A migration must be a `.sql` file", "Make it one, or move it out of the folder.");
    else if (version === undefined) {
      refuse("The name of a migration must start with its number", "Name it like `001_users.sql`, or move it out.");
    } else if (byVersion.has(version)) {
      refuse(`${byVersion.get(version)?.name} has the number ${version} too`, "Give each migration its own number.");
    } else byVersion.set(version, { version, name, ...readText(path.join(folder, name), shown) });
  }
  Fault.throwAny(faults);
  return [...byVersion.values()].toSorted(byNumber);
}

/** The site for a problem with the file as a whole. */
export function startOfMigration({ source }: Migration): Site {
  return { source, span: { start: 0, end: 0 } };
}

export function byNumber(a: { readonly version: string }, b: { readonly version: string }): number {
  return Number(BigInt(a.version) - BigInt(b.version));
}

function readText(file: string, shown: string): Pick<Migration, "source" | "checksum"> {
  const written = decode(readFileSync(file), shown);
  // SQLite and MySQL end a comment only at a line feed, so the first comment would hide the rest of such a file.
  const whole = written.includes("\n") ? written : written.replaceAll("\r", "\n");
  const text = whole.slice(0, UNDO_PART.exec(whole)?.index);
  // Line ends are normalised, so that a checkout on Windows has the same checksum.
  const checksum = createHash("sha256").update(text.replace(/\r\n?/g, "\n").trimEnd()).digest("hex");
  return { source: new Source(shown, text), checksum };
}
