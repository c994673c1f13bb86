/**
 * Makes a first layer from a project's `.env` files. It takes their names and types, and never a value or a comment.
 */
import { readdirSync, statSync } from "node:fs";
import { readDotenv } from "../../resolve/dotenv.js";
import { DEFAULT_LIMITS } from "../../source/limits.js";
import { namesSecret } from "../../source/secret-names.js";
import type { ReportDiagnostic } from "../report.js";

/** `.env.vault` and `.env.keys` belong to dotenv's own encryption, and are no settings. */
const DOTENV = /^\.env(?:\.(?!vault$|keys$|me$)[\w-]+){0,2}$/;
/** Tusk reads these itself. */
const OWN = /^TUSK_(?:STAGE|KEY)/;
/** A variable with such a name holds text, even when its value is all digits. */
const LABEL = /(?:^|_)(?:id|version|code|zip|phone|pin|sha|tag|name|user(?:name)?)$/;
const SECRET_NAME = /(?:^|_)(?:dsn|pin|pw|private|cert|signature|webhook|pepper|seed)(?:_|$)/;
/** A URL with a user or a query, a key in PEM, or a long run of letters and digits. */
const SECRET_VALUE =
  /:\/\/[^/]*@|:\/\/.*\?.*=|-----BEGIN|(?:password|pwd)=|(?=[\w+=-]*\d)(?=[\w+=-]*[a-z])[\w+=-]{20}/i;
/** In production, the address of one of these usually holds its password. */
const CONNECTION = /(?:^|_)(?:database|db|postgres|pg|mysql|mongo|mongodb|redis|amqp|smtp)_ur[il]$/;
const TYPES = {
  boolean: /^(?:true|false)$/,
  integer: /^-?(?:0|[1-9]\d{0,9})$/,
  number: /^-?(?:0|[1-9]\d{0,9})(?:\.\d{0,5}[1-9])?$/,
};

const HEADER = `# Each key reads one variable. No value was copied from a .env file, because this file belongs in git.
# To give a key a default, write it as in \`port: @env("PORT", 3000)\`.
`;

export function findDotenvFiles(): string[] {
  return readdirSync(".")
    .filter((name) => DOTENV.test(name) && statSync(name, { throwIfNoEntry: false })?.isFile())
    .toSorted();
}

/**
 * The text of the layer.
 * @param files the `.env` files. A variable that the first one sets is required.
 */
export function layerFor(files: readonly string[], report: ReportDiagnostic): string {
  const read = files.map((file) => readDotenv({ path: file }, ".", DEFAULT_LIMITS, report));
  const names = [...new Set(read.flatMap((variables) => [...variables.keys()]))].filter((name) => !OWN.test(name));
  const lowered = names.map((name) => name.toLowerCase());
  const lines = names.map((name) => {
    const lower = name.toLowerCase();
    const key = lowered.indexOf(lower) === lowered.lastIndexOf(lower) ? lower : name;
    const values = read.flatMap((variables) => variables.get(name) || []);
    return `${/^\w+$/.test(key) ? key : `"${key}"`}: ${entryFor(name, values, Boolean(read[0]?.get(name)))}\n`;
  });
  return `${HEADER}\n${lines.join("")}`;
}

function entryFor(name: string, values: readonly string[], isNeeded: boolean): string {
  const lower = name.toLowerCase();
  const fits = (pattern: RegExp): boolean => values.length > 0 && values.every((value) => pattern.test(value));
  const hasSecretName = namesSecret(name) || SECRET_NAME.test(lower) || CONNECTION.test(lower);
  if (!fits(TYPES.boolean) && (hasSecretName || values.some((value) => SECRET_VALUE.test(value)))) {
    return `@env.secure("${name}"${isNeeded ? "" : ", null"})`;
  }
  const [type] = LABEL.test(lower) ? [] : (Object.entries(TYPES).find(([, pattern]) => fits(pattern)) ?? []);
  const read = isNeeded ? `@env.required("${name}")` : `@env("${name}")`;
  return type ? `${type}${isNeeded ? "" : "?"} = ${read}` : read;
}
