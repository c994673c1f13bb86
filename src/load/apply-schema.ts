import { memberOf } from "../evaluate/members.js";
import { holdsSecret } from "../evaluate/secrets.js";
import { isDict, isList, Secret, textOf, type Value } from "../evaluate/value.js";
import { printKeyPath } from "../resolve/key-path.js";
import { error, inSourceOrder } from "../source/diagnostic.js";
import { TuskError } from "../source/tusk-error.js";
import type { SchemaResult } from "./schema.js";
import type { Session } from "./session.js";

/** What the schema outputs. Its issues stand at the lines that gave the values. */
export function outputOf(result: SchemaResult, document: Value, session: Session): unknown {
  if (!result.issues) return result.value;
  const diagnostics = result.issues.map(({ message, path = [] }) => {
    const keys = Array.from(path, (step) => (typeof step === "object" ? step.key : step)).map((key) =>
      typeof key === "number" ? key : String(key),
    );
    const value = keys.reduce<Value>((outer, key) => memberOf(outer, key) ?? null, document);
    const label = keys.length > 0 ? `\`${printKeyPath(keys)}\`` : "The document";
    const reason = holdsSecret(value) ? withoutSecrets(message, value) : message;
    return error("validation", `${label} does not fit the schema: ${reason}`, session.siteOf(keys), {
      path: printKeyPath(keys),
    });
  });
  throw new TuskError(inSourceOrder(diagnostics));
}

/** Some libraries quote the value in their message. */
function withoutSecrets(message: string, value: Value): string {
  return secretTexts(value, false)
    .flatMap((text) => [text, JSON.stringify(text).slice(1, -1)])
    .sort((a, b) => b.length - a.length)
    .reduce((text, secret) => (secret === "" ? text : text.replaceAll(secret, "[secret]")), message);
}

function secretTexts(value: Value, isSecret: boolean): string[] {
  if (value instanceof Secret) return secretTexts(value.value, true);
  if (isList(value) || isDict(value)) return [...value.values()].flatMap((item) => secretTexts(item, isSecret));
  return isSecret ? [textOf(value) ?? ""] : [];
}
