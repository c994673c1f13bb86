/** The checks of a `#custom_directive` and its uses that start-up and `tusk check` share. */
import type { Call } from "../../evaluate/host/operator.js";
import { runSync } from "../../evaluate/run/scheduler.js";
import { Callable, type Dict, type Value } from "../../evaluate/values/value.js";
import type { EvaluatedDirective } from "../../load/evaluated-directives.js";
import { fieldsCheck } from "../../operators/validate/fields.js";
import { type Problem, problemsOf } from "../../operators/validate/rule.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { Directive } from "../../syntax/ast.js";
import { directiveName } from "../../syntax/directive-names.js";
import type { Declared } from "../directive.js";

export function definedName({
  settings,
  args,
  siteOf,
}: Pick<EvaluatedDirective, "settings" | "args" | "siteOf">): string {
  const name = settings.get("name") ?? args[0];
  if (typeof name === "string") return directiveName(name);
  throw Fault.at("directive", "`#custom_directive` needs a name", siteOf("name"), { hint: 'Write `name: "…"`.' });
}

export function alreadyDefined(name: string, site: Site): Fault {
  return Fault.at("directive", `\`#${name}\` is already defined`, site, { hint: "Give this one another name." });
}

export function checkHasHandler(name: string, { handler, nested }: Directive, site: Site): void {
  if (!handler && nested.length === 0) {
    throw Fault.at("directive", `\`#${name}\` has no handler, so it would do nothing`, site, {
      hint: "Give it a second block: `#custom_directive { name: … } { handler }`.",
    });
  }
}

/** A parameter that is not given is null. */
export function bindParameters(names: readonly string[], use: Declared): Dict {
  const params = new Map<string, Value>(names.map((name, at) => [name, use.args[at] ?? null]));
  if (use.args.length > names.length) {
    throw Fault.at("directive", `\`#${use.name}\` has more arguments than parameters`, use.siteOf(), {
      hint: names.length > 0 ? `Its parameters: ${names.join(", ")}.` : "Name them in `params` of its definition.",
    });
  }
  for (const name of Object.keys(use.settings as object)) {
    if (names.slice(0, use.args.length).includes(name)) {
      throw Fault.at("directive", `The argument \`${name}\` of \`#${use.name}\` is given twice`, use.siteOf(name));
    }
    params.set(name, use.values?.get(name) ?? null);
  }
  return params;
}

/**
 * Checks the arguments that are known at start-up. One that is evaluated for each request is checked with each request.
 */
export function checkArguments(params: Dict, use: Declared, rules: Dict, call: Call): void {
  const problems = runSync(problemsOf(fieldsCheck(rules, call), params));
  const known = problems.filter(({ part }) => !(params.get(part?.keys[0] ?? "") instanceof Callable));
  Fault.throwAny(
    known.map((one) => Fault.at("validation", describe(use.name, one), use.siteOf(...(one.part?.keys ?? [])))),
  );
}

export function describe(directive: string, { requirement, part }: Problem): string {
  return `The argument \`${part?.keys.join(".")}\` of \`#${directive}\` ${requirement}`;
}
