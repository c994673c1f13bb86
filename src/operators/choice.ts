import type { OperatorCall } from "../evaluate/calls/call.js";
import { withParticulars } from "../evaluate/errors/caught.js";
import { labelOf } from "../evaluate/expressions/control.js";
import { type Call, type Lazy, operator, type Operator } from "../evaluate/host/operator.js";
import type { Step } from "../evaluate/run/task.js";
import { memberOf } from "../evaluate/values/members.js";
import { describeType, isDict, isTruthy, Secret, show, textOf, unwrap, type Value } from "../evaluate/values/value.js";
import { givenFor } from "../resolve/given.js";
import type { Entry, Expression } from "../syntax/ast.js";

/** Of arms that are written in the call, only the chosen one is evaluated. */
function* chooseArm(subject: Value, arms: Lazy, call: Call): Step<Value> {
  const labels = [labelOf(subject), "default"];
  const { node } = arms;
  if (
    node.kind === "Object" &&
    node.members.every((arm): arm is Entry => arm.kind === "Entry" && typeof arm.key === "string")
  ) {
    const written: Entry[] = node.members;
    const [arm] = labels.flatMap((label) => written.findLast(({ key }) => key === label) ?? []);
    return arm ? yield* arms.sibling(arm.value).value() : null;
  }
  const written = yield* arms.value();
  const table = unwrap(written);
  if (!isDict(table))
    throw call.fail("argument", `The arms must be an object, not ${describeType(table)}`, { at: "arms" });
  const label = labels.find((key) => key !== undefined && table.has(key));
  return label === undefined ? null : (memberOf(written, label) ?? null);
}

function sentence(message: Value): string {
  return message instanceof Secret ? "[secret]" : (textOf(message) ?? show(message));
}

export const lazyOperator = operator({
  name: "lazy",
  help: "Gives its value; as an entry of a `Document`, it is not evaluated until it is first read.",
  example: "total: @lazy(@sum(@range(1, 100)))",
  params: { value: "lazy" },
  secrets: "sees",
  run: ({ value }) => value.value(),
});

export const choiceOperators: readonly Operator[] = [
  operator({
    name: "if",
    aliases: ["when"],
    help: "Gives the second argument if the condition is true, and otherwise the third, or null; it evaluates only that one.",
    example: 'debug: false\nlevel: @if(@debug, "trace", "info")',
    params: { condition: "any", value: "lazy", otherwise: "lazy?" },
    secrets: "sees",
    run: ({ condition, value, otherwise }) => (isTruthy(condition) ? value : otherwise)?.value() ?? null,
  }),
  operator({
    name: "switch",
    help: "Gives the arm whose key is the value, or else the arm `default`, or null; it evaluates only that one.",
    example: 'workers: @switch(@env("STAGE", "dev"), { live: 8, test: 2, default: 1 })',
    params: { value: "any", arms: "lazy" },
    secrets: "sees",
    run: ({ value, arms }, call) => chooseArm(value, arms, call),
  }),
  operator({
    name: "coalesce",
    help: "Gives the first argument that is not null or a missing key.",
    example: 'region: @coalesce(@env("REGION"), @env("AWS_REGION"), "eu-west-1")',
    params: { values: "...lazy" },
    secrets: "sees",
    *run({ values }) {
      for (const candidate of values) {
        const value = yield* candidate.value({ lenient: true });
        if (value !== null) return value;
      }
      return null;
    },
  }),
  lazyOperator,
  operator({
    name: "assert",
    help: "Gives true, or is a `validation` error with the message if the condition is false.",
    example: 'min: 1\nmax: 8\n@assert(@min <= @max, "min must not be above max")',
    params: { condition: "any", message: "lazy?" },
    secrets: "sees",
    *run({ condition, message }, call) {
      if (isTruthy(condition)) return true;
      const text = message ? sentence(yield* message.value()) : "The assertion does not hold";
      const { spans, scope } = call as OperatorCall;
      throw call.fail("validation", text, { related: givenFor(spans.condition as Expression, scope) });
    },
  }),
  operator({
    name: "error",
    help: "Fails with a `validation` error. Given an object, `catch` gets it as `e.data`, and its `code` as `e.kind`.",
    example: 'stage: "live"\nworkers: @stage == "live" ? 8 : @error("Unknown stage")',
    params: { message: "any" },
    secrets: "sees",
    run({ message }, call) {
      const fault = call.fail("validation", sentence(message));
      if (!isDict(unwrap(message))) throw fault;
      throw withParticulars(fault, { kind: memberOf(message, "code"), data: message });
    },
  }),
];
