/** The readers that imports use, with notes on what their data leaves out. */
import { type Data, DataError, type DataFormat, parseData } from "../../resolve/data-formats.js";
import { Layout } from "../../resolve/data/layout.js";
import { commentsOf, noteMisreadings } from "../../resolve/data/misreadings.js";
import { parseDotenv } from "../../resolve/dotenv.js";
import type { Limits } from "../../source/limits.js";
import type { ConversionNotes } from "./notes.js";

export type Reader = (text: string, notes: ConversionNotes, limits: Limits) => Data;

const JSON_COMMENT = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/[^\n]*|\/\*[^]*?(?:\*\/|$)/g;
const JSON_LAST_COMMA = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[[{]\s*,|,(?=\s*[\]}])/g;

function readerOf(format: DataFormat): Reader {
  return (text, notes, limits) => {
    const layout = new Layout();
    const data = parseData(text, format, limits, layout);
    const [comment] = commentsOf(text, format);
    if (comment) notes.comment(comment.start);
    noteMisreadings(text, format, data, layout, notes);
    return data === null && layout.whole.start === layout.whole.end ? new Map() : data;
  };
}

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
  return readerOf("json")(strict, notes, limits);
};

export const readYaml = readerOf("yaml");
export const readToml = readerOf("toml");

/** As `--dotenv` reads it. */
export const readEnv: Reader = (text, notes) => {
  const { variables, comments } = parseDotenv(text, notes);
  if (comments[0]) notes.comment(comments[0].start);
  return variables;
};
