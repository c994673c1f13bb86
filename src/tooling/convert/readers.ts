/** The readers that imports use, with notes on what their data leaves out. */
import { statSync } from "node:fs";
import type * as Yaml from "yaml";
import { type Data, DataError, parseData } from "../../resolve/data-formats.js";
import { readDotenv } from "../../resolve/dotenv.js";
import { lazyPackage } from "../../source/dependency.js";
import type { Limits } from "../../source/limits.js";
import type { Notes } from "./notes.js";

export type Reader = (text: string, notes: Notes, limits: Limits, name: string) => Data;

const yaml = lazyPackage("yaml");

const JSON_COMMENT = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/[^\n]*|\/\*[^]*?(?:\*\/|$)/g;
const JSON_LAST_COMMA = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[[{]\s*,|,(?=\s*[\]}])/g;
const JSON_TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]|-?\d[\d.eE+-]*/g;
const TOML_TOKEN = /"""(?:\\[^]|[^\\])*?"{3,5}|'''[^]*?'{3,5}|"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'|#.*|[\w.:+-]+/g;
const ENV_TOKEN =
  /#.*|(?:export[ \t]+)?([\w.-]+)[ \t]*=(?:[ \t]*("[^"\\]*(?:\\[^][^"\\]*)*"|'[^']*(?:'\\''[^']*)*'|`[^`]*`)|(.*?)(?=[ \t]#|$))/gm;

/** Comments and trailing commas become spaces, so that positions hold. */
export const readJson: Reader = (text, notes, limits) => {
  const strict = text
    .replace(JSON_COMMENT, (token, offset: number) => {
      if (token.startsWith('"')) return token;
      if (token.startsWith("/*") && !token.endsWith("*/")) throw new DataError("This comment is never closed", offset);
      notes.comment(offset);
      return " ".repeat(token.length);
    })
    .replace(JSON_LAST_COMMA, (token) => (token === "," ? " " : token));
  const data = parseData(strict, "json", limits);
  const objects: Set<unknown>[] = [];
  for (const { 0: token, 1: quoted, 2: colon, index } of strict.matchAll(JSON_TOKEN)) {
    if (token === "{") objects.push(new Set());
    else if (token === "}") objects.pop();
    else if (quoted === undefined) notes.number(token, index);
    else if (colon) {
      const key: unknown = JSON.parse(quoted);
      if (objects.at(-1)?.has(key)) notes.duplicate(index);
      objects.at(-1)?.add(key);
    }
  }
  return data;
};

export const readYaml: Reader = (text, notes, limits) => {
  const data = parseData(text, "yaml", limits);
  const { CST, Lexer, parseDocument, visit } = yaml();
  let offset = 0;
  let isScalar = false;
  for (const lexeme of new Lexer().lex(text)) {
    if (!isScalar && lexeme.startsWith("#")) notes.comment(offset);
    isScalar = lexeme === CST.SCALAR;
    if (!isScalar && lexeme !== CST.DOCUMENT && lexeme !== CST.FLOW_END) offset += lexeme.length;
  }
  const document = parseDocument(text, { stringKeys: true, uniqueKeys: false });
  visit(document, {
    Scalar(role, node) {
      if (role !== "key" && node.type === "PLAIN" && !node.tag) notePlainScalar(node, notes);
    },
  });
  return document.contents?.range[0] === document.contents?.range[1] ? new Map() : data;
};

function notePlainScalar({ value, source = "", range }: Yaml.Scalar, notes: Notes): void {
  const offset = range?.[0] ?? 0;
  if (typeof value === "string" && /^(?:yes|no|on|off)$/i.test(value)) {
    notes.warn(
      "ambiguous-word",
      "This is text in YAML 1.2, and stays text, but YAML 1.1 reads a boolean",
      offset,
      "Write `true` or `false`, or put it in quotes.",
    );
  } else if (typeof value !== "number") return;
  else if (/^[-+]?0\d|\.\d+0$/.test(source)) {
    notes.warn(
      "lossy-number",
      "This is read as a number, which drops its leading or trailing zeros",
      offset,
      "Put it in quotes if it is a version or a code. Octal is written `0o755`.",
    );
  } else notes.number(source, offset);
}

export const readToml: Reader = (text, notes, limits) => {
  const data = parseData(text, "toml", limits);
  for (const { 0: token, index } of text.matchAll(TOML_TOKEN)) {
    if (token.startsWith("#")) notes.comment(index);
    else if (/^[\dTt:-]*:\d\d\.\d{3}0*[1-9]/.test(token)) {
      notes.warn("lossy-number", "This time is cut to milliseconds", index, "Put it in quotes to keep every digit.");
    } else notes.number(token.replaceAll("_", ""), index);
  }
  return data;
};

/** As `--dotenv` reads it. That reader opens the file itself, which a pipe would not survive. */
export const readEnv: Reader = (text, notes, limits, name) => {
  if (!statSync(name, { throwIfNoEntry: false })?.isFile())
    throw new DataError("Variables are converted from a file, not from a pipe", 0);
  const data = readDotenv(name, "", limits);
  const seen = new Set<string>();
  for (const { 1: variable, 2: quoted, 3: bare, index } of text.matchAll(ENV_TOKEN)) {
    if (variable === undefined) {
      notes.comment(index);
      continue;
    }
    if (seen.has(variable)) notes.duplicate(index);
    seen.add(variable);
    if (!quoted?.startsWith("'") && /(?<!\\)\$[{A-Z_]/.test(quoted ?? bare ?? "")) {
      notes.warn(
        "literal-dollar",
        `The \`$\` in ${variable} stays text, though some readers expand it`,
        index,
        'For a reference, write "${NAME}" in double quotes in the result.',
      );
    }
  }
  return data;
};
