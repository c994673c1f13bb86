import type { Call } from "../../evaluate/operator.js";
import type { Step } from "../../evaluate/task.js";
import { describeType, unwrap, type Value } from "../../evaluate/value.js";
import { type Problem, rule } from "./rule.js";

/** Runs a rule that is written as JavaScript in a string. */
function runSource(_source: string, _value: Value, call: Call): Step<Value> {
  throw call.fail("unsupported", "A rule written as JavaScript in a string (FUJSEN) cannot be run", {
    hint: 'Write a function: `value => value >= 1024 ? null : "needs root"`.',
  });
}

export const custom = rule({
  name: "custom",
  help: "Calls a function with the value: null or true passes, false fails, and a string is the failure's message.",
  example: 'port: @validate.custom(8080, port => port >= 1024 ? null : "needs root")',
  params: { check: "function|string" },
  prepare: ({ check }, call) =>
    function* (value): Step<Problem[]> {
      const message = yield* typeof check === "string" ? runSource(check, value, call) : call.invoke(check, [value]);
      const verdict = unwrap(message);
      if (verdict === null || verdict === true) return [];
      const requirement = "must pass its check";
      if (verdict === false) return [{ requirement }];
      if (typeof verdict === "string") return [{ requirement, message }];
      throw call.fail("type", `The rule's function gives ${describeType(verdict)}`, {
        hint: "Give null or true to pass, and false or a message to fail.",
      });
    },
});
