/** `argument`: a call of one of the file's own functions has an argument that no parameter takes. */
import { error, warning } from "../../../source/diagnostic.js";
import { didYouMean } from "../../../source/suggest.js";
import type { CheckRule } from "../rule.js";

export const functionArguments: CheckRule = function* ({ functionCalls }) {
  for (const { point, node, args } of functionCalls) {
    const names = node.params.map(({ name }) => name);
    const filled = new Set<number>();
    const path = point.item?.path;
    let position = 0;
    for (const argument of point.caught ? [] : args) {
      const { name } = argument;
      const at = name === undefined ? position++ : names.indexOf(name);
      const site = point.unit.site(argument);
      if (name !== undefined && at < 0) {
        const hint = didYouMean(name, names) ?? `For an object, write \`{ ${name}: … }\`.`;
        yield error("argument", `The function has no parameter \`${name}\``, site, { path, hint });
      } else if (filled.has(at)) yield error("argument", "This argument is given twice", site, { path });
      else if (at === names.length) {
        const takes = names.length === 0 ? "no arguments" : `only ${names.map((each) => `\`${each}\``).join(", ")}`;
        const hint = "Remove it, or add a parameter for it.";
        yield warning("argument", `The function takes ${takes}, so this argument is ignored`, site, { path, hint });
      }
      filled.add(at);
    }
  }
};
