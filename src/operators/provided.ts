/**
 * Operators that are only declared here. Whatever runs the file, such as the server, provides their code, so a plain
 * load does not load it.
 */
import type { Call, Declaration, Operator } from "../evaluate/host/operator.js";

export type Provider = (name: string) => Operator["run"] | undefined;

/** The key of a `Provider` in the ambient values of a call. */
export const PROVIDER = Symbol("provider");

export function provided(call: Call, name: string): Operator["run"] | undefined {
  return (call.ambient.get(PROVIDER) as Provider | undefined)?.(name);
}

const dependents = new WeakSet<Operator>();

/** Marks an operator that always fails without a provider, so that `tusk check` can report such a call. */
export function needingProvider(operator: Operator): Operator {
  dependents.add(operator);
  return operator;
}

export function needsProvider(operator: Operator): boolean {
  return dependents.has(operator);
}

/** @param where completes "works only …" */
export function providedOperator(where: string, declaration: Omit<Declaration, "run">): Operator {
  return needingProvider({
    volatile: true,
    ...declaration,
    run(args, call: Call) {
      const run = provided(call, declaration.name);
      if (run) return run(args, call);
      throw call.fail("unsupported", `\`@${declaration.name}\` works only ${where}`);
    },
  });
}
