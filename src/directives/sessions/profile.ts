/** Finds who an OAuth provider's profile is about. */
import { type Dict, isDict, isList, type Value } from "../../evaluate/values/value.js";
import { asName } from "../auth/provider.js";

const ID_FIELDS = ["sub", "id", "user_id"];
/** Some providers wrap the profile, as in `{ data: { id } }` or `{ data: [{ id }] }`. */
const WRAPPERS = ["data", "user"];
const MOST_FIELDS_SHOWN = 20;

/** `id` starts with the provider's name, so user 7 of one issuer is never user 7 of another, or of this application. */
export function namedProfile(provider: string, answer: Dict, idField: string | undefined): Dict {
  const paths = idField
    ? [idField.split(".")]
    : [[], ...WRAPPERS.map((name) => [name])].flatMap((outer) => ID_FIELDS.map((name) => [...outer, name]));
  for (const path of paths) {
    const holder = path.slice(0, -1).reduce<Dict | undefined>((outer, key) => objectOf(outer?.get(key)), answer);
    const subject = asName(holder?.get(path.at(-1) ?? ""));
    if (!holder || subject === undefined) continue;
    const rest = [...answer, ...holder].filter(([key]) => key !== "sub" && key !== "user_id");
    return new Map(rest).set("id", `${provider}:${subject}`).set("provider", provider).set("provider_id", subject);
  }
  const wanted = idField ? `\`${idField}\`` : "`sub` or `id`";
  const fields = [...answer.keys()].slice(0, MOST_FIELDS_SHOWN).join(", ") || "none";
  throw new Error(
    `The profile has no ${wanted} that is text or a whole number. Name the user's id with \`id_field\`. Its fields: ${fields}`,
  );
}

/** A list of several users does not say which of them signed in. */
function objectOf(value: Value = null): Dict | undefined {
  const only = isList(value) && value.length === 1 ? (value[0] ?? null) : value;
  return isDict(only) ? only : undefined;
}
