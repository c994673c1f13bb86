/** `ambiguous-word`: the text `no`, `off` or `false` is used as a condition, where any text but "" is true. */
import { warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

export const wordCondition: CheckRule = ({ wordConditions }) =>
  wordConditions.map(({ point, span, word }) =>
    warning("ambiguous-word", `The text "${word}" is used as a condition, and it is not false`, point.unit.site(span), {
      path: point.item?.path,
      hint: `For a boolean, write \`false\` without quotes where the value is given. For text, compare it: \`… != "${word}"\`.`,
    }),
  );
