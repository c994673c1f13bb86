/**
 * `no-effect`: `map` and similar operators also pass the index, so the default of the callback's next parameter is
 * never used.
 */
import { warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

const MEANS_INDEX = /^([ijkn]|idx|pos|position)$|index$/i;

export const indexDefault: CheckRule = function* ({ callbacks }) {
  for (const { point, span, operator, node } of callbacks) {
    const folds = operator.name === "array.reduce";
    const parameter = node.params[folds ? 2 : 1];
    if (!parameter?.fallback || MEANS_INDEX.test(parameter.name)) continue;
    const method = operator.name.slice(operator.name.lastIndexOf(".") + 1);
    const given = folds ? "total, item" : "item";
    const called = span === node ? "f" : point.unit.source.slice(span);
    const call = (args: string): string => `\`(${args}) => ${called}(${args})\``;
    const hint =
      span === node
        ? `For a constant, set \`${parameter.name}\` in the body. For the index, remove the default.`
        : `To keep the default, write ${call(given)}. To pass the index, write ${call(`${given}, index`)}.`;
    const message = `\`${method}\` passes each item's index as \`${parameter.name}\`, so its default is not used`;
    yield warning("no-effect", message, point.unit.site(span), { path: point.item?.path, hint });
  }
};
