/** Wraps the readers that imports use, so that they also record the positions of values and comments. */
import { type Data, DataError, type DataFormat, parseData } from "../../resolve/data-formats.js";
import { commentsOf, noteMisreadings } from "../../resolve/data/misreadings.js";
import { parseDotenv } from "../../resolve/dotenv.js";
import type { Limits } from "../../source/limits.js";
import type { ConversionNotes } from "./notes.js";

export type ForeignReader = (text: string, notes: ConversionNotes, limits: Limits) => Data;

const JSON_COMMENT = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/[^\n]*|\/\*[^]*?(?:\*\/|$)/g;
const JSON_LAST_COMMA = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[[{]\s*,|,(?=\s*[\]}])/g;

function readerOf(format: DataFormat): ForeignReader {
  return (text, notes, limits) => {
    const { layout } = notes;
    const data = parseData(text, format, limits, layout);
    for (const comment of commentsOf(text, format)) notes.comments.push(comment);
    noteMisreadings(text, format, data, layout, notes);
    return data === null && layout.whole.start === layout.whole.end ? new Map() : data;
  };
}

/** Comments and trailing commas are replaced by spaces, so that offsets do not change. */
export const readJsonWithNotes: ForeignReader = (text, notes, limits) => {
  const strict = text
    .replace(JSON_COMMENT, (token, offset: number) => {
      if (token.startsWith('"')) return token;
      if (token.startsWith("/*") && !token.endsWith("*/")) throw new DataError("This comment is never closed", offset);
      notes.comments.push({ start: offset, end: offset + token.length });
      return " ".repeat(token.length);
    })
    .replace(JSON_LAST_COMMA, (token) => (token === "," ? " " : token));
  return readerOf("json")(strict, notes, limits);
};

export const readYamlWithNotes = readerOf("yaml");
export const readTomlWithNotes = readerOf("toml");
export const readPropertiesWithNotes = readerOf("properties");

/** As `--dotenv` reads it. */
export const readEnvWithNotes: ForeignReader = (text, notes) => {
  const { variables, comments } = parseDotenv(text, notes);
  for (const comment of comments) notes.comments.push(comment);
  return variables;
};
