import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { derivedFromSecret, holdsSecret } from "../../evaluate/values/secrets.js";
import { describeType, unwrap, type Value } from "../../evaluate/values/value.js";
import { runJavaScript } from "../fujsen/script.js";
import { type Problem, rule } from "./rule.js";

/** Rules see secrets as they are, so the call has to be told that it handles one. */
function* runSource(source: string, value: Value, call: Call): Step<Value> {
  const parameter = call.operator.name === "validate.conditional" ? "settings" : "check";
  if (!call.secret && !holdsSecret(value)) return yield* runJavaScript(call, parameter, source, [value]);
  const secretCall = Object.create(call, { secret: { value: true } }) as Call;
  return derivedFromSecret(yield* runJavaScript(secretCall, parameter, source, [value]));
}

export const custom = rule({
  name: "custom",
  help: "Calls a function, or JavaScript in a string, with the value: null or true passes, false fails, and a string is the failure's message.",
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
