/** A host's own operators, which take and give plain data. */
import type { Call, Operator } from "../evaluate/operator.js";
import { fromPlain, toPlain } from "../evaluate/plain.js";
import { hostFunction } from "./host-values.js";
import type { Value } from "../evaluate/value.js";
import type { CustomOperator, OperatorDefinition } from "./operator-definition.js";

const NAME = /^[\p{L}_][\p{L}\p{N}_-]*(\.[\p{L}_][\p{L}\p{N}_-]*)*$/u;
const TYPES = "any null string text number integer boolean list object function duration size".split(" ");

const declarations = new WeakMap<CustomOperator, Operator>();

/** Declares an operator for the `operators` option. Throws a `TypeError` if the definition is wrong. */
export function defineOperator(definition: OperatorDefinition): CustomOperator {
  const { name, params = {}, help = "", writes = false } = definition;
  if (typeof name !== "string" || !NAME.test(name))
    throw new TypeError('An operator needs a name such as "vault.read", without the `@`.');
  if (typeof definition.run !== "function") throw new TypeError(`The operator ${name} needs a \`run\` function.`);
  const signature = signatureOf(params, name);
  const handle = Object.freeze({ name }) as CustomOperator;
  declarations.set(handle, {
    name,
    help,
    example: "",
    params: signature,
    volatile: true,
    io: writes ? "writes" : "reads",
    failure: "function",
    run(bound, call) {
      const values = Object.entries(signature).flatMap(([key, type]) =>
        type.startsWith("...") ? bound[key] : [bound[key]],
      );
      const args = values.map((value) => (value === undefined ? undefined : toHost(value as Value, call)));
      const result: unknown = definition.run.apply(contextOf(call), args);
      return isThenable(result) ? Promise.resolve(result).then((plain) => fromPlain(plain)) : fromPlain(result);
    },
  });
  return handle;
}

export function declarationOf(operator: CustomOperator): Operator {
  const declaration = declarations.get(operator);
  if (declaration) return declaration;
  throw new TypeError("Each of `operators` must come from `defineOperator`.");
}

function signatureOf(params: NonNullable<OperatorDefinition["params"]>, operator: string): Record<string, string> {
  const entries: [string, unknown][] = Array.isArray(params)
    ? params.map((param: string | { name: string; type?: string; optional?: boolean }) =>
        typeof param === "string" ? [param, "any"] : [param.name, (param.type ?? "any") + (param.optional ? "?" : "")],
      )
    : Object.entries(params);
  return Object.fromEntries(
    entries.map(([name, written], index) => {
      const type = String(written).replace(/\barray\b/, "list");
      const each = type.replace(index === entries.length - 1 ? /^\.\.\.|\?$/g : /\?$/, "").split("|");
      if (/^[A-Za-z]\w*$/.test(name) && each.every((one) => TYPES.includes(one))) return [name, type];
      throw new TypeError(
        `The parameter \`${name}\` of ${operator} needs a plain name, and a type from: ${TYPES.join(", ")}.`,
      );
    }),
  );
}

function toHost(value: Value, call: Call): unknown {
  return toPlain(value, (callable) =>
    hostFunction(callable, call.host, { source: call.source, span: call.span }, call.run),
  );
}

function contextOf({ run, path }: Call): ThisParameterType<OperatorDefinition["run"]> {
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
