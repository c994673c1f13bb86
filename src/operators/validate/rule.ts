/** What a validation rule is, apart from how it finds its subject and reports a failure. */
import type { z, ZodType } from "zod";
import type { Arguments, Call, Operator, Signature } from "../../evaluate/host/operator.js";
import { isStep, type Step } from "../../evaluate/run/task.js";
import { reveal } from "../../evaluate/values/secrets.js";
import type { Value } from "../../evaluate/values/value.js";
import { lazyPackage } from "../../source/dependency.js";

export type Zod = typeof z;
export const zod: () => Zod = lazyPackage("zod");

export interface Problem {
  /** Follows the key's name: "must be a string". It never quotes the value, which may be secret. */
  readonly requirement: string;
  /** The part of the subject that is at fault, and the keys that lead to it. Default: the subject. */
  readonly part?: { readonly keys: readonly string[]; readonly value: Value | undefined };
  /** The author's own words. */
  readonly message?: Value;
  readonly hint?: string | undefined;
}

/** The value may be a secret, or hold some. */
export type Check = (value: Value) => Problem[] | Step<Problem[]>;

/** A check that is prepared once, as a route's is. Its work is charged to the call of each use. */
export type ReusableCheck = (value: Value, call: Call) => Problem[];

export interface ValidationRule<Args = Record<string, unknown>> extends NonNullable<Operator["rule"]> {
  readonly name: string;
  readonly help: string;
  readonly example: string;
  /** The parameters after the subject. */
  readonly params: Signature;
  /** Given by name, or together in one object. */
  readonly options?: Signature;
  /** For a literal that is shaped like a path and finds nothing: true when it is the value itself. */
  readonly takesAsText?: (text: string) => boolean;
  /** A value that fails is not shown, secret or not. */
  readonly hidesValue?: boolean;
  /** Throws when the arguments make no sense, whether or not there is a value to check. */
  prepare(args: Args, call: Call): Check;
}

/** Declares a rule, and types the arguments of `prepare` from its parameters. */
export function rule<const Params extends Signature, const Options extends Signature = Record<never, string>>(
  declaration: ValidationRule<Arguments<Params, Options>> & { params: Params; options?: Options },
): ValidationRule {
  return declaration as unknown as ValidationRule;
}

export function* problemsOf(check: Check, value: Value): Step<Problem[]> {
  const result = check(value);
  return isStep(result) ? yield* result : result;
}

/** A check that a value, with its secrets revealed, passes a test. */
export function predicateCheck(requirement: string, test: (value: Value) => boolean): (value: Value) => Problem[] {
  return (value) => (test(reveal(value)) ? [] : [{ requirement }]);
}

/** A check against a zod schema. Loading zod takes longer than all the rest of a load, so this is only for formats. */
export function satisfies(requirement: string, build: (z: Zod) => ZodType): (value: Value) => Problem[] {
  let schema: ZodType | undefined;
  return predicateCheck(requirement, (value) => (schema ??= build(zod())).safeParse(value).success);
}

/** A rule that takes nothing but its subject. */
export function plainRule(declaration: Omit<ValidationRule, "params" | "prepare">, check: Check): ValidationRule {
  return { ...declaration, params: {}, prepare: () => check };
}

/** "a", "a and b", "a, b and c" */
export function listed(parts: readonly string[], conjunction: "and" | "or"): string {
  return parts.length < 2 ? parts.join("") : `${parts.slice(0, -1).join(", ")} ${conjunction} ${parts.at(-1)}`;
}
