/** `env`: a variable has no default and is not required, but a load fails on its null when it is unset. */
import { type Diagnostic, markOf, restated } from "../../../source/diagnostic.js";
import type { VariableRead } from "../types.js";

const MOST_TRIED = 16;

/**
 * @param tries how many dry runs the budget allows
 * @param errorsWithout the errors of a dry run in which these variables are unset
 * @param errorsWith the errors of a dry run in which this variable is set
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
    // If a rule, an assertion or a declared type fails, the file already demands the variable on purpose.
    if (!errors[0] || !errors.every(isAboutNull)) return [];
    // If it also fails with the variable set, the null comes from somewhere else.
    if (errorsWith(name).some(isAboutNull)) return [];
    return restated(errors[0], {
      severity: "warning",
      code: "env",
      message: `${name} has no default. If it is unset, this fails: ${errors[0].message}`,
      hint: `Give it a default, or write \`@env.required("${name}")\`, whose error names the variable.`,
    });
  });
}

/**
 * True for a `type` error about null. An `argument` error does not count: `@json.parse(@env("RULES"))` is a usual way
 * to demand a variable.
 */
function isAboutNull(diagnostic: Diagnostic): boolean {
  return diagnostic.code === "type" && markOf(diagnostic) !== "declared-type" && /\bnull\b/.test(diagnostic.message);
}
