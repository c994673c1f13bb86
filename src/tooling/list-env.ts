/** The variables that files read. Defaults are left out, since one may be a password that nothing marks as secret. */
import { describeSite } from "../source/diagnostic.js";
import { printable } from "../source/render.js";
import type { VariableRead } from "./analysis/index.js";

export interface Variable {
  readonly name: string;
  required: boolean;
  secret: boolean;
  /** `file:line:column` */
  readonly places: string[];
}

export function listVariables(reads: readonly VariableRead[]): Variable[] {
  const variables = new Map<string, Variable>();
  for (const { name, required, secret, site } of reads) {
    const variable = variables.get(name) ?? { name, required, secret, places: [] };
    variable.required ||= required;
    variable.secret ||= secret;
    const place = describeSite(site);
    if (!variable.places.includes(place)) variable.places.push(place);
    variables.set(name, variable);
  }
  return [...variables.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function printVariables(variables: readonly Variable[]): string {
  const width = variables.reduce((most, { name }) => Math.max(most, name.length), 0);
  return variables
    .map(({ name, required, secret, places }) => {
      const columns = [
        name.padEnd(width),
        required ? "required" : "optional",
        secret ? "secret" : "plain ",
        places.join(" "),
      ];
      return `${printable(columns.join("  "))}\n`;
    })
    .join("");
}
