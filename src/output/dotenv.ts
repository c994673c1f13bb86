/** `.env` lines that the dotenv package and `node --env-file` both read back exactly. They share no escape. */
import type { Data } from "../resolve/data/data.js";
import { eachVariable } from "./env.js";
import type { Writer } from "./writer.js";

const INSTEAD = "Encode it with `@base64.encode`, or give it to the program with `tusk exec`.";
const PLAIN = /^[\w./:@+,-]+$/;
/** Without quotes, a value is trimmed, and ends at a comment or with its line. */
const NEEDS_QUOTES = /^[\s'"`]|[#\n\u2028\u2029]|\s$/;

export function writeDotenv(data: Data, out: Writer): void {
  eachVariable(out.object(data, "a .env file"), out, (name, text) => out.write(`${name}=${spelled(text, out)}\n`));
}

function spelled(text: string, out: Writer): string {
  if (PLAIN.test(text)) return text;
  if (text.includes("\r")) out.refuse("Node drops a carriage return from a .env file", INSTEAD);
  // Only dotenv takes a backslash before the closing quote for an escape, and reads on into the next line.
  const isQuotable = !text.endsWith("\\");
  if (isQuotable && !text.includes("'")) return `'${text}'`;
  if (isQuotable && !/"|\\[nr]/.test(text)) return `"${text}"`;
  if (isQuotable && !text.includes("`")) return `\`${text}\``;
  if (!NEEDS_QUOTES.test(text)) return text;
  const reason = isQuotable ? "no kind of quote can hold it" : "it ends in a backslash";
  return out.refuse(`in a .env file this text needs quotes, and ${reason}`, INSTEAD);
}
