import { scopeOfCall } from "../evaluate/calls/call.js";
import { isCatchable } from "../evaluate/errors/faults.js";
import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import type { Step } from "../evaluate/run/task.js";
import { TimedRun } from "../evaluate/run/timed-run.js";
import type { Fault } from "../source/fault.js";
import { LONGEST_TIMER_MS } from "../source/units.js";
import { circuits, LONGEST_NAME } from "./circuits.js";
import { pauseAskedFor } from "./retry-after.js";

const LONGEST_DELAY_SECONDS = 30;
/** A pause is up to this share longer, so that processes that failed together do not return together. */
const JITTER = 0.25;
const STEPS_FOR_AN_ATTEMPT = 100;

function checkPositive(call: Call, name: string, value: number): void {
  if (value > 0) return;
  throw call.fail("argument", `\`${name}\` of \`@${call.operator.name}\` must be more than 0`, { at: name });
}

/**
 * The pause that servers asked for with `Retry-After`, in milliseconds. If too little time is left for it, this throws
 * at once, which leaves that time to a fallback.
 */
function askedPause(call: Call, fault: Fault): number {
  let longest = 0;
  for (const diagnostic of fault.diagnostics) {
    const asked = pauseAskedFor(diagnostic);
    if (asked > 0 && asked >= call.run.msLeft) {
      diagnostic.hint ??=
        "Its `Retry-After` asks for a longer pause than the time limit leaves. Allow more time, or give a fallback with `@try(…)`.";
      throw fault;
    }
    longest = Math.max(longest, asked);
  }
  // The jitter must not use up the time that the next attempt needs.
  return longest && longest + Math.min(longest, call.run.msLeft - longest) * JITTER * Math.random();
}

function* pause(call: Call, milliseconds: number): Step<void> {
  let timer: NodeJS.Timeout | undefined;
  try {
    const delay = Math.min(Math.ceil(milliseconds), LONGEST_TIMER_MS);
    yield* call.wait(new Promise((resolve) => (timer = setTimeout(resolve, delay))));
  } finally {
    clearTimeout(timer);
  }
}

// These are generators, and not policies over promises, so that a cycle through one is seen and a load stays synchronous.
export const recoveryOperators: readonly Operator[] = [
  operator({
    name: "try",
    help: "Gives `value`, or `fallback` (default: null) if that fails; a misspelt name, a cycle, a missing grant or a spent limit is still an error.",
    example: 'port: @try(@int("eighty"), 8080)',
    params: { value: "lazy", fallback: "lazy?" },
    secrets: "carries",
    *run({ value, fallback }) {
      try {
        return yield* value.value();
      } catch (thrown) {
        if (!isCatchable(thrown)) throw thrown;
        return fallback ? yield* fallback.value() : null;
      }
    },
  }),
  operator({
    name: "retry",
    help: "Evaluates `value` up to `attempts` times (3), pausing for `delay` (1 s) after the first failure and twice as long after each further one, or for longer if a server's `Retry-After` asks.",
    example: 'answer: @retry(@query("SELECT 42"), attempts: 5, delay: "200ms")',
    params: { value: "lazy", attempts: "integer?", delay: "duration?" },
    secrets: "carries",
    *run({ value, attempts = 3, delay = 1 }, call) {
      checkPositive(call, "attempts", attempts);
      let last: Fault | undefined;
      for (let attempt = 1, seconds = delay; ; attempt++) {
        try {
          return yield* value.value();
        } catch (thrown) {
          // The same fault twice comes from an entry. An entry is evaluated only once, so another attempt cannot help.
          if (!isCatchable(thrown) || attempt === attempts || thrown === last) throw thrown;
          last = thrown;
        }
        call.charge(STEPS_FOR_AN_ATTEMPT);
        const milliseconds = Math.max(seconds * (1 + JITTER * Math.random()) * 1000, askedPause(call, last));
        if (milliseconds > 0) yield* pause(call, milliseconds);
        seconds = Math.min(seconds * 2, Math.max(delay, LONGEST_DELAY_SECONDS));
      }
    },
  }),
  operator({
    name: "timeout",
    help: "Gives `value`, or cancels it after `duration` with a `limit` error that `@try` can catch.",
    example: 'answer: @timeout("20s", @query("SELECT 42"))',
    params: { duration: "duration", value: "lazy" },
    // The clock starts when the writes before it are done.
    io: "reads",
    volatile: true,
    secrets: "carries",
    run({ duration, value }, call) {
      checkPositive(call, "duration", duration);
      const run = new TimedRun(call.run, duration, () =>
        call.fail("limit", `This did not finish within its \`@timeout\` of ${call.show(duration)} s`, {
          hint: "Allow more time, or give a fallback with `@try(…)`.",
        }),
      );
      const scope = scopeOfCall(call);
      return run.finish(() => scope.withActivation({ ...scope.activation, run }).evaluate(value.node));
    },
  }),
  operator({
    name: "circuit",
    help: "Gives `value`; after `threshold` (5) failures in a row under this name, fails at once until `reset` (30 s) has passed and one trial succeeds.",
    example: 'answer: @try(@circuit("reports", @query("SELECT 42"), threshold: 3, reset: "1m"), 0)',
    params: { name: "string", value: "lazy", threshold: "integer?", reset: "duration?" },
    volatile: true,
    secrets: "carries",
    *run({ name, value, threshold = 5, reset = 30 }, call) {
      checkPositive(call, "threshold", threshold);
      if (name.length > LONGEST_NAME) {
        throw call.fail("argument", `A circuit's name may have at most ${LONGEST_NAME} characters`, { at: "name" });
      }
      const report = call.host.resources.get(circuits).enter(name, threshold, reset);
      if (!report) {
        throw call.fail("network", `The circuit ${call.show(name)} is open after repeated failures`, {
          hint: "It lets one call through when `reset` has passed. Give a fallback with `@try(…)`.",
        });
      }
      try {
        const result = yield* value.value();
        report("success");
        return result;
      } catch (thrown) {
        const { run } = call;
        const timedOut = run.signal.aborted && !run.root.signal.aborted;
        report(isCatchable(thrown) || timedOut ? "failure" : "unknown");
        throw thrown;
      }
    },
  }),
];
