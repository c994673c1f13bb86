import { operator, type Operator } from "../../evaluate/host/operator.js";
import { Handle, type Value } from "../../evaluate/values/value.js";
import { HOLE } from "./scanner.js";

/** Text that its author has declared to be part of a statement, and not a value to bind. */
export class SqlFragment extends Handle {
  readonly family = "sql";

  constructor(
    readonly kind: "identifier" | "raw",
    readonly text: string,
  ) {
    super();
  }

  toData(): Value {
    return this.text;
  }
}

export function isUsableName(name: string): boolean {
  return !name.includes(HOLE) && !name.split(".").includes("");
}

export const fragmentOperators: readonly Operator[] = [
  operator({
    name: "sql.identifier",
    help: "Puts the name of a table or column into a query, quoted for the database.",
    example: 'column: "answer"\nrow: @query.row("SELECT 42 AS ${@sql.identifier(column)}")',
    params: { name: "string" },
    run({ name }, call) {
      if (isUsableName(name)) return new SqlFragment("identifier", name);
      throw call.fail("argument", `${call.show(name)} cannot name a table or column`, { at: "name" });
    },
  }),
  operator({
    name: "sql.raw",
    help: "Puts text into a query as SQL, unchecked, so never give it text from a user.",
    example: 'formula: "6 * 7"\nanswer: @query("SELECT ${@sql.raw(formula)}")',
    params: { text: "text" },
    run: ({ text }) => new SqlFragment("raw", text),
  }),
];
