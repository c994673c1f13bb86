/** `literal-secret`: a password or key is written in the file. The message never holds it. */
import { warning } from "../../../source/diagnostic.js";
import { surelyNamesSecret } from "../../../source/secret-names.js";
import type { CheckRule } from "../rule.js";

const URL_WITH_PASSWORD = /^[a-z][a-z\d+]{1,20}:\/\/[^\s:/@]{0,100}:[^\s/@]{1,200}@/i;
/** Rule strings, and text that stands for a value. */
const NOT_A_SECRET = /^$|^(string|required|optional)(\||$)|^[<{$@]/;

export const literalSecret: CheckRule = function* ({ entries }) {
  for (const entry of entries) {
    const { value } = entry.node;
    if ((value.kind !== "Literal" && value.kind !== "Text") || typeof value.value !== "string") continue;
    const { key } = entry.slot;
    const isNamed = surelyNamesSecret(key);
    if (isNamed ? NOT_A_SECRET.test(value.value) : !URL_WITH_PASSWORD.test(value.value)) continue;
    const isReference = (entry.state as { value?: unknown }).value !== value.value;
    if (isReference || entry.origin.unit.file.data) continue;
    const { path } = entry;
    const variable = path
      .replace(/[^a-z\d]+/gi, "_")
      .replace(/^_|_$/g, "")
      .toUpperCase();
    yield warning("literal-secret", `\`${path}\` holds a password or key that is written in the file`, entry.keySite, {
      path,
      hint: `Read it from the environment: \`@env.secure("${variable}")\`.`,
    });
  }
};
