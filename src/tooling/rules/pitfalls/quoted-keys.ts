/** `near-miss`: an operator is given a quoted key that the object lacks, and silently ignores it. */
import { Spellings } from "../../../resolve/misspellings.js";
import { warning } from "../../../source/diagnostic.js";
import type { Node } from "../../../syntax/ast.js";
import type { CheckRule } from "../rule.js";

export const quotedKeys: CheckRule = function* ({ calls }) {
  for (const { point, operator, values } of calls) {
    if (!/^object\.(pick|omit|get|has)$/.test(operator.name)) continue;
    const [[, subject] = [], ...others] = values;
    if (subject?.shape.kind !== "object" || subject.shape.open) continue;
    const { keys } = subject.shape;
    const isPath = /get|has/.test(operator.name);
    const named = others.slice(0, isPath ? 1 : undefined).map(([node]) => node);
    for (const node of named.flatMap((each): Node[] => (each.kind === "List" && !isPath ? each.items : [each]))) {
      if (node.kind !== "Literal" || typeof node.value !== "string") continue;
      const [key = ""] = isPath ? node.value.split(".") : [node.value];
      const [meant] = keys.has(key) ? [] : new Spellings([...keys.keys()]).meantBy(key);
      if (meant === undefined) continue;
      yield warning("near-miss", `The object has no key \`${key}\``, point.unit.site(node), {
        path: point.item?.path,
        hint: `Did you mean \`${meant}\`?`,
      });
    }
  }
};
