/** `env`: a variable has no default and nothing demands it, but its null would fail where it is used. */
import { type Diagnostic, markOf, restated } from "../../../source/diagnostic.js";
import type { VariableRead } from "../types.js";

const MOST_TRIED = 16;

/**
 * @param tries how many trials the document's size allows
 * @param errorsWithout the errors that a trial gains when these variables are unset
 * @param errorsWith those that it has when this variable is set
 */
export function unsetVariables(
  reads: readonly VariableRead[],
  tries: number,
  errorsWithout: (names: readonly string[]) => Diagnostic[],
  errorsWith: (name: string) => Diagnostic[],
): Diagnostic[] {
  const bare = new Set(reads.flatMap(({ name, default: given }) => (given ? [] : name)));
  for (const { name, required } of reads) if (required) bare.delete(name);
  if (tries === 0 || bare.size === 0 || !errorsWithout([...bare]).some(isAboutNull)) return [];
  return [...bare].slice(0, Math.min(tries, MOST_TRIED)).flatMap((name) => {
    const errors = errorsWithout([name]);
    // A rule, an assertion or a declared type that fails is the file's own way to demand the variable.
    if (!errors[0] || !errors.every(isAboutNull)) return [];
    // The null may come from elsewhere, in code that a trial reaches only once the variable is known.
    if (errorsWith(name).some(isAboutNull)) return [];
    return restated(errors[0], {
      severity: "warning",
      code: "env",
      message: `${name} has no default. If it is unset, this fails: ${errors[0].message}`,
      hint: `Give it a default, or write \`@env.required("${name}")\`, whose error names the variable.`,
    });
  });
}

/** An operator that is handed the variable, as in `@json.parse(@env("RULES"))`, is a usual way to demand it. */
function isAboutNull(diagnostic: Diagnostic): boolean {
  return diagnostic.code === "type" && markOf(diagnostic) !== "declared-type" && /\bnull\b/.test(diagnostic.message);
}
