/** `argument`: a call has the wrong number, names or types of arguments. */
import { TYPES } from "../../../evaluate/calls/arguments.js";
import type { OperatorParameter } from "../../../evaluate/host/signature.js";
import { showUnless } from "../../../evaluate/values/masking.js";
import { describeType, unwrap } from "../../../evaluate/values/value.js";
import { error, warning } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import { mentionsSecret } from "../../../source/secret-names.js";
import { isPure } from "../../analysis/constant-folder.js";
import type { Inferred } from "../../analysis/points.js";
import { UNKNOWN_VALUE } from "../../analysis/shapes/index.js";
import { samplesOf } from "../../analysis/shapes/samples.js";
import type { CheckRule } from "../rule.js";

export const operatorArguments: CheckRule = function* ({ calls }) {
  for (const { point, operator, match, values } of calls) {
    if (match instanceof Fault) {
      if (!point.caught) yield match.diagnostic;
      continue;
    }
    // A pure call whose arguments are all known was already run by constant folding, which reports its errors.
    const wasTried = isPure(operator) && match.every(([, node]) => values.get(node)?.value !== undefined);
    for (const [parameter, node] of wasTried || point.caught ? [] : match) {
      const known = values.get(node) ?? UNKNOWN_VALUE;
      // Widened text that starts with a digit is surely meant as a duration or a size, so it is still checked, with a
      // warning.
      const isQuantity =
        known.value === undefined && /^\d/.test(known.text ?? "") && /^(duration|size)$/.test(parameter.types[0] ?? "");
      const found = misfit(
        parameter,
        isQuantity ? { ...known, value: known.text } : known,
        point.unit.source.slice(node),
      );
      if (found === undefined) continue;
      const wanted = [...new Set(parameter.types.map((type) => TYPES[type].name))].join(" or ");
      const message = `\`${parameter.name}\` of \`@${operator.name}\` must be ${wanted}, not ${found}`;
      const hint = /number|integer/.test(wanted) ? "Convert text with `@int(…)` or `@float(…)`." : undefined;
      yield (isQuantity ? warning : error)("argument", message, point.unit.site(node), {
        path: point.item?.path,
        hint,
      });
    }
  }
};

function misfit(
  { types, optional }: OperatorParameter,
  { value, shape, isWidened }: Inferred,
  code: string,
): string | undefined {
  const samples = value === undefined ? (isWidened ? [] : samplesOf(shape)) : [value];
  const [sample] = samples;
  if (sample === undefined || (sample === null && optional) || types[0] === "callback") return undefined;
  if (samples.some((each) => types.some((type) => TYPES[type].read(unwrap(each)) !== undefined))) return undefined;
  return value === undefined || typeof unwrap(value) === "object"
    ? describeType(sample)
    : showUnless(mentionsSecret(code), value);
}
