/** A host's own operators, which take and give plain data. */
import type { Call, Operator } from "../evaluate/host/operator.js";
import { fromPlain, toPlain } from "../evaluate/values/plain.js";
import type { Value } from "../evaluate/values/value.js";
import { didYouMean } from "../source/suggest.js";
import { checkSize, hostFunction } from "./host-values.js";
import type { CustomOperator, OperatorContext, OperatorDefinition, Params } from "./operator-definition.js";

const NAME = /^[\p{L}_][\p{L}\p{N}_-]*(\.[\p{L}_][\p{L}\p{N}_-]*)*$/u;
const TYPES = "any null string text number integer boolean list object function duration size".split(" ");
const FIELDS = ["name", "params", "help", "writes", "secret", "run"];

const declarations = new WeakMap<CustomOperator, Operator>();

/** Declares an operator for the `operators` option. Throws a `TypeError` if the definition is wrong. */
export function defineOperator<const Declared extends Params = Record<never, string>>(
  definition: OperatorDefinition<Declared>,
): CustomOperator {
  const { name, params = {}, help = "", writes = false, secret = false } = definition;
  if (typeof name !== "string" || !NAME.test(name)) {
    throw new TypeError('An operator needs a name such as "vault.read", without the `@`.');
  }
  if (typeof definition.run !== "function") throw new TypeError(`The operator ${name} needs a \`run\` function.`);
  checkParams(params, name);
  warnOfUnknownFields(definition, name);
  const handle = Object.freeze({ name }) as CustomOperator;
  declarations.set(handle, {
    name,
    help,
    example: "",
    params: { ...params },
    volatile: true,
    io: writes ? "writes" : "reads",
    failure: "function",
    conceals: secret,
    run(bound, call) {
      const given = Object.entries(bound).filter((entry): entry is [string, Value] => entry[1] !== undefined);
      const args = toHost(new Map(given), call);
      const fail = (thrown: unknown): never => {
        throw secret ? discreetFault(thrown, call) : thrown;
      };
      try {
        const result = definition.run(args as never, contextOf(call));
        if (!isThenable(result)) return fromPlain(result);
        return Promise.resolve(result)
          .then((plain) => fromPlain(plain))
          .catch(fail);
      } catch (thrown) {
        return fail(thrown);
      }
    },
  });
  return handle;
}

/** @internal */
export function operatorOf(operator: CustomOperator): Operator {
  const declaration = declarations.get(operator);
  if (declaration) return declaration;
  throw new TypeError("Each of `operators` must come from `defineOperator`.");
}

/** Only a warning, since `run` may read such a field through `this`. */
function warnOfUnknownFields(definition: object, operator: string): void {
  for (const field of Object.keys(definition).filter((key) => !FIELDS.includes(key))) {
    const hint = didYouMean(field, FIELDS) ?? `The fields: ${FIELDS.join(", ")}.`;
    process.emitWarning(`\`defineOperator\` ignores the field \`${field}\` of ${operator}. ${hint}`, "TuskWarning");
  }
}

/**
 * A fault that leaves out the thrown message, which may quote a secret, as that of `JSON.parse` does. A code such as
 * ECONNREFUSED is kept.
 */
function discreetFault(thrown: unknown, call: Call): Error {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  const reason = typeof code === "string" && /^E[A-Z_]{2,40}$/.test(code) ? `: ${code}` : "";
  return call.fail("function", `\`@${call.operator.name}\` failed${reason}`, {
    hint: "What it threw is not shown, since that may hold a secret. To see it, catch it in `run`.",
  });
}

function checkParams(params: Params, operator: string): void {
  if (typeof params !== "object" || Array.isArray(params)) {
    throw new TypeError(
      `The \`params\` of ${operator} map names to types: \`params: { text: "string" }, run: ({ text }) => …\`.`,
    );
  }
  Object.entries(params).forEach(([name, type], index, all) => {
    const marks = index === all.length - 1 ? /^\.\.\.|\?$/ : /\?$/;
    const isKnown =
      typeof type === "string" &&
      type
        .replace(marks, "")
        .split("|")
        .every((one) => TYPES.includes(one));
    if (isKnown && /^[A-Za-z]\w*$/.test(name)) return;
    throw new TypeError(
      `The parameter \`${name}\` of ${operator} needs a plain name, and a type from: ${TYPES.join(", ")}.`,
    );
  });
}

function toHost(value: Value, { host, source, span, run }: Call): unknown {
  checkSize(value, host, () => ({ source, span }));
  return toPlain(value, (callable) => hostFunction(callable, host, { source, span }, run));
}

function contextOf({ run, path }: Call): OperatorContext {
  return {
    path,
    now: new Date(run.now),
    get signal() {
      return run.signal;
    },
  };
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}
