/** Keeps passwords, tokens and keys out of messages, also where nothing has marked them as secret. */
import { maskWrittenUrls } from "../../source/passwords.js";
import { mentionsSecret, namesSecret } from "../../source/secret-names.js";
import type { Span } from "../../source/source.js";
import type { Call } from "../host/operator.js";
import { isDict, isList, Secret, show, textOf, type Value } from "./value.js";

const HIDDEN = "[secret]";
/** Shorter text turns up inside other words by chance. */
const SHORTEST_SOUGHT = 4;

/** As `show`, but a value that `isSecret` is hidden, unless it tells nothing: null, a boolean or empty text. */
export function showUnless(isSecret: boolean, value: Value): string {
  return isSecret && value !== null && value !== "" && typeof value !== "boolean" ? HIDDEN : show(value);
}

/** The value of the argument at `span`, unless its key or what it reads is named like a secret. */
export function showArgument(call: Call, value: Value, span: Span): string {
  return call.secret ? HIDDEN : showUnless(namesSecret(call.path) || mentionsSecret(call.source.slice(span)), value);
}

/** The message without the secrets in `value`, for words that are not ours: a schema library's, or the author's. */
export function withoutSecrets(message: string, value: Value, isSecret: boolean): string {
  return withoutTexts(message, secretTexts(value, isSecret));
}

export function withoutTexts(message: string, secrets: readonly string[]): string {
  return secrets
    .flatMap((text) => (text === "" ? [] : [text, JSON.stringify(text).slice(1, -1)]))
    .sort((a, b) => b.length - a.length)
    .reduce(
      (text, secret) => text.replaceAll(secret.length < SHORTEST_SOUGHT ? asWord(secret) : secret, HIDDEN),
      message,
    );
}

function asWord(text: string): RegExp {
  return new RegExp(`(?<!\\w)${text.replace(/\W/g, "\\$&")}(?!\\w)`, "g");
}

export function secretTexts(value: Value, isSecret: boolean): string[] {
  if (value instanceof Secret) return secretTexts(value.value, true);
  if (isList(value)) return value.flatMap((item) => secretTexts(item, isSecret));
  if (isDict(value)) return [...value].flatMap(([key, item]) => secretTexts(item, isSecret || namesSecret(key)));
  if (value === null || typeof value === "boolean") return [];
  if (isSecret) return [textOf(value) ?? ""];
  const passwords: string[] = [];
  if (typeof value === "string") maskWrittenUrls(value, (password) => (passwords.push(password), password));
  return passwords;
}
