/** What a load and `tusk check` both say of a script. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Fault } from "../../source/fault.js";

export function noFunction(call: Call, parameter: string): Fault {
  return call.fail("function", "The JavaScript defines no function", {
    at: parameter,
    hint: "Write `function name(…) { … }`. The first function in the string is called.",
  });
}

export function syntaxHint(source: string): string | undefined {
  return source.includes("\\") ? "In `\"\"\"`, two backslashes become one. `'''` keeps both." : undefined;
}
