/** `changed-kind`: text replaces a number or a boolean that a call gave. A load compares only two literals. */
import { dataFormatOf } from "../../../resolve/files.js";
import { NUMBER_OR_TEXT, onlyTextHint } from "../../../resolve/replacements.js";
import { warning } from "../../../source/diagnostic.js";
import type { Inferred } from "../../analysis/points.js";
import type { CheckRule } from "../rule.js";

export const computedKinds: CheckRule = function* ({ entries }) {
  for (const { node, previous, slot, origin, path, keySite, amends } of entries) {
    const { value } = node;
    if (previous?.node.value.kind !== "Path" || value.kind !== "Literal" || typeof value.value !== "string") continue;
    if (amends || origin.settingsDepth > 0 || slot.constraints || NUMBER_OR_TEXT.test(slot.key)) continue;
    const kind = (previous.state as Inferred | undefined)?.shape.kind;
    if (kind !== "number" && kind !== "integer" && kind !== "boolean") continue;
    const old = kind === "boolean" ? "a boolean" : "a number";
    const remedy =
      dataFormatOf(origin.unit.source.name) === "properties"
        ? onlyTextHint(old)
        : `Give ${old}, as the value that it replaces does.`;
    yield warning("changed-kind", `\`${path}\` was ${old}, and this makes it a string`, keySite, {
      path,
      hint: `${remedy} If both kinds are right, declare \`${slot.key}: any = …\`.`,
      related: [{ ...previous.keySite, message: "the value that is replaced" }],
    });
  }
};
