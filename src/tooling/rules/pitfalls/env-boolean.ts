/** `env-boolean`: the text of a variable is used as true or false, though "false" and "0" are true. */
import { warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

export const envBoolean: CheckRule = ({ textConditions }) =>
  textConditions.map(({ point, span, variable }) =>
    warning("env-boolean", `${variable} is text here, and the text "false" is not false`, point.unit.site(span), {
      path: point.item?.path,
      hint: `For a boolean, write \`@env("${variable}", false)\`. To ask whether it is set, compare it with null.`,
    }),
  );
