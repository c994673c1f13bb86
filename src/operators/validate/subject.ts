/** What a rule is about: a value, or the entry that a path names. */
import { scopeOfCall } from "../../evaluate/calls/call.js";
import type { Call, Lazy } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { convertText } from "../../evaluate/values/from-text.js";
import { conceal } from "../../evaluate/values/secrets.js";
import { Secret, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Definition } from "../../resolve/block.js";
import { givenAtPath, givenFor, givenHere, givenInSlot } from "../../resolve/given.js";
import type { RelatedSite } from "../../source/diagnostic.js";
import { namesSecret } from "../../source/secret-names.js";
import type { Site } from "../../source/source.js";
import type { Expression } from "../../syntax/ast.js";
import { stringLiteral } from "../../syntax/calls.js";
import { required } from "./basic-rules.js";
import type { ValidationRule } from "./rule.js";

export interface Subject {
  /** Undefined when a path finds nothing. */
  readonly value: Value | undefined;
  /** Undefined for a value that is written in the call. */
  readonly path: string | undefined;
  /** Where the entry's value is written. */
  readonly site: Site | undefined;
  readonly fromEnv: boolean;
  /** For a value that is written in the call: how it is written. */
  readonly code?: string;
  /** What the rule says it is about: a path, or an expression. */
  readonly named?: string | Expression;
}

const PATH = /^[\p{L}_][\p{L}\p{N}_-]*(\.[\p{L}\p{N}_-]+)*$/u;
const ENVIRONMENT_NAME = /^[A-Z][A-Z\d_]*$/;

export function isPath(value: Value | undefined): value is string {
  return typeof value === "string" && value.length <= 1000 && PATH.test(value);
}

export function valueSubject(value: Value, fromEnv = false): Subject {
  return { value, path: undefined, site: undefined, fromEnv };
}

/** The entry with this path, or else the environment variable, if it is in capitals. */
export function* pathSubject(path: string, call: Call, mayBeVariable = true): Step<Subject> {
  const found = yield* call.lookup(path);
  if (found) return { ...found, named: path };
  const fromEnv = mayBeVariable && !call.isOwnRule && ENVIRONMENT_NAME.test(path);
  const name = call.isOwnRule ? (call.path ?? path) : path;
  return { value: fromEnv ? call.env(path) : undefined, path: name, site: undefined, fromEnv };
}

/** With no rule to apply, a path need not find anything. */
export function* findSubject(argument: Lazy, rule: ValidationRule | undefined, call: Call): Step<Subject> {
  const text = stringLiteral(argument.node);
  if (!isPath(text) && !(call.isOwnRule && text !== undefined)) {
    const value = yield* argument.value();
    const fromEnv = typeof unwrap(value) === "string" && (yield* argument.isFromEnv());
    return { ...valueSubject(value, fromEnv), code: call.source.slice(argument.node), named: argument.node };
  }
  const mayBeText = !call.isOwnRule && rule?.takesAsText?.(text);
  const subject = yield* pathSubject(text, call, !mayBeText);
  if (subject.value !== undefined || call.isOwnRule || !rule || rule === required) return subject;
  if (mayBeText) return valueSubject(text);
  // Under a key such as `password`, text that finds nothing may be the password itself.
  const shown = namesSecret(call.path) && !namesSecret(text) ? "[secret]" : `\`${text}\``;
  throw call.fail("unknown-name", `Nothing is called ${shown}`, {
    at: argument.node,
    hint:
      call.suggest(text) ??
      (subject.fromEnv
        ? "Set that environment variable, or define that key."
        : "A string that is shaped like a path is looked up. To check this text, give it a key, and name that key here."),
  });
}

/** The lines that gave the subject, or the part of it that `keys` lead to. */
export function sitesOfSubject({ named, site }: Subject, keys: readonly string[], call: Call): RelatedSite[] {
  const scope = scopeOfCall(call);
  if (typeof named === "object") return givenFor(named, scope, keys);
  if (named === undefined) return [];
  const places = call.isOwnRule ? givenInSlot((scope.item as Definition).slot, keys) : givenAtPath(named, scope, keys);
  return places.length === 0 && site ? [givenHere(site)] : places;
}

/** Text from the environment as the type that the rule wants. Text that does not convert stays, and fails the rule. */
export function convertEnvText(subject: Subject, { convertsEnvTo }: ValidationRule): Subject {
  const text = unwrap(subject.value ?? null);
  if (!convertsEnvTo || !subject.fromEnv || typeof text !== "string") return subject;
  const value = convertText(text, convertsEnvTo) ?? text;
  return { ...subject, value: subject.value instanceof Secret ? conceal(value) : value };
}
