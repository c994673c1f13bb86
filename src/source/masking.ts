/** Hides the secrets that are written in a line which a diagnostic quotes. Columns stay in place. */
import { maskWrittenUrls } from "./passwords.js";
import { namesSecret } from "./secret-names.js";

const WRITTEN_SECRET = /(\bsecret\(\s*|\benv\.secure\([^,()]{0,200},\s*)(["'`])((?:\\.|(?!\2).){0,4096})/g;
/** A key and perhaps its declared type, or a variable that is about to be given a default. */
const BEFORE_VALUE =
  /(?<![\w.-])([\w.-]{1,200})["']?[ \t]*(?::[ \t]*(\w+)[?[\]]*[ \t]*=(?![=>])|:(?!\/\/)|=(?![=>]))|\benv\(\s*["']?(\w{1,200})["']?(?:,|\)\s*(?:\|\||\?\?))/g;
const STRING = /(["'`])(?:\\.|(?!\1).)*\1?/y;
const PLAIN = /[^\s"'`@$([{](?:(?!\s#|,\s*["']?[\w.-]+["']?\s*[:=]).)*/y;
const NO_SECRET = /^(?:true|false|null|string|secret|integer|number|boolean|[|>]-?|[\w.]+\(.*|\w+ =>.*)[\s,}\]]*$/;
const RULE_STRING = /^["'](?:string|required|optional)[|"']/;
const NAMES_SOMETHING = /\b(?:env(?:\.\w+)?|import|file(?:\.\w+)?)\(\s*$/;

const stars = (text: string): string => "*".repeat(text.length);

/** @param secretAt where a value starts that is known to be a secret, though the line may not name its key */
export function maskLine(line: string, secretAt?: number): string {
  const hide = (_: string, call: string, quote: string, text: string): string => call + quote + stars(text);
  let masked = maskWrittenUrls(line.replace(WRITTEN_SECRET, hide), stars);
  let isFound = false;
  for (const { 0: head, 1: key, 2: type, 3: variable, index } of line.matchAll(BEFORE_VALUE)) {
    // Many settings that are called just `key` hold no secret.
    const isSecret = type === "secret" || (namesSecret(key ?? variable) && (key !== "key" || secretAt !== undefined));
    const isAtSecret = index === secretAt || index - 1 === secretAt;
    if (isSecret || isAtSecret) masked = maskValue(masked, index + head.length, key, variable === undefined);
    isFound ||= isAtSecret;
  }
  return secretAt === undefined || isFound ? masked : maskValue(masked, secretAt, undefined, true);
}

/** Masks unquoted text as a whole, and otherwise the strings that stand for the value. */
function maskValue(line: string, from: number, key: string | undefined, mayBePlain: boolean): string {
  let at = from + line.slice(from).search(/\S|$/);
  const take = (pattern: RegExp): string => ((pattern.lastIndex = at), pattern.exec(line)?.[0] ?? "");
  const plain = mayBePlain ? take(PLAIN) : "";
  if (plain && !NO_SECRET.test(plain)) return line.slice(0, at) + stars(plain) + line.slice(at + plain.length);
  let masked = line.slice(0, at);
  for (let depth = 0; at < line.length && depth >= 0 && (depth > 0 || line[at] !== ",");) {
    const text = take(STRING);
    const next = text || line.charAt(at);
    const before = text && line.slice(Math.max(0, at - 30), at);
    const isSubject =
      /validate\.\w+\(\s*$/.test(before) &&
      (key === undefined ? namesSecret(text) : text.slice(1, -1).split(".").at(-1) === key);
    const isShown = !text || isSubject || NAMES_SOMETHING.test(before) || RULE_STRING.test(text);
    masked += isShown
      ? next
      : text.replace(
          /^(.)(.*?)(\1?)$/,
          (_, open: string, inside: string, close: string) => open + stars(inside) + close,
        );
    if (!text) depth += "([{".includes(next) ? 1 : ")]}".includes(next) ? -1 : 0;
    at += next.length;
  }
  return masked + line.slice(at);
}
