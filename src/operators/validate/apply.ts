/** Applies a rule to its subject, and reports what fails. */
import type { Call, Lazy } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { showUnless, withoutSecrets } from "../../evaluate/values/masking.js";
import { holdsSecret, reveal } from "../../evaluate/values/secrets.js";
import { describeType, isDict, isList, show, unwrap, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import { mentionsSecret, namesSecret } from "../../source/secret-names.js";
import type { ListNode } from "../../syntax/ast.js";
import { stringLiteral } from "../../syntax/calls.js";
import { required } from "./basic-rules.js";
import { type Check, type Problem, problemsOf, type ValidationRule } from "./rule.js";
import {
  convertEnvText,
  findSubject,
  isPath,
  pathSubject,
  sitesOfSubject,
  type Subject,
  valueSubject,
} from "./subject.js";

export interface PreparedRule {
  readonly rule: ValidationRule;
  readonly check: Check;
  readonly message: Value | undefined;
  /** An argument is secret, so the requirement, which may quote it, cannot be shown. */
  readonly isSecret: boolean;
}

const STEPS_TO_REPORT = 500;

export function prepareRule(
  rule: ValidationRule,
  given: Readonly<Record<string, Value | undefined>>,
  call: Call,
): PreparedRule {
  const { message, ...rest } = given;
  const args = Object.entries(rest).filter((entry): entry is [string, Value] => entry[1] !== undefined);
  const isSecret = args.some(([, value]) => holdsSecret(value));
  const revealed = Object.fromEntries(args.map(([name, value]) => [name, reveal(value)]));
  return { rule, check: rule.prepare(revealed, isSecret ? withHiddenReasons(call) : call), message, isSecret };
}

/** The same call, but its errors and warnings do not say why, since that could quote an argument. */
function withHiddenReasons(call: Call): Call {
  const message = `\`@${call.operator.name}\` has a problem with its arguments`;
  const hint = "One of them is secret, so the reason is hidden. Put `@reveal(…)` around it to see more.";
  const replaced: Partial<Call> = {
    secret: true,
    fail: (code) => call.fail(code, message, { hint }),
    warn: (code) => call.warn(code, message, { hint }),
  };
  return new Proxy(call, {
    get(_, key: keyof Call) {
      const member = replaced[key] ?? call[key];
      return typeof member === "function" ? member.bind(call) : member;
    },
  });
}

/** Gives the subject's value, or null if it has none. */
export function* apply(prepared: PreparedRule, argument: Lazy, call: Call): Step<Value> {
  const { rule } = prepared;
  if (rule === required && argument.node.kind === "List") {
    return yield* requireEach(prepared, argument, argument.node, call);
  }
  const subject = convertEnvText(yield* findSubject(argument, rule, call), rule);
  if (rule === required && !subject.path) yield* warnOfPaths(subject.value, argument, call);
  Fault.throwAny(yield* faultsOf(prepared, subject, call));
  return subject.value ?? null;
}

/**
 * `@validate.required([…])`. It gives the names and not their values, so that requiring a variable does not print it.
 */
function* requireEach(prepared: PreparedRule, argument: Lazy, list: ListNode, call: Call): Step<Value> {
  const items: Value[] = [];
  const faults: Fault[] = [];
  for (const node of list.items) {
    const value = yield* argument.sibling(node.kind === "Spread" ? node.value : node).value();
    const written = node.kind === "Spread" ? value : [value];
    if (!isList(written)) {
      throw call.fail("type", `Only a list of paths can be spread here, not ${show(value)}`, { at: node });
    }
    const mayBePath = node.kind === "Spread" || stringLiteral(node) !== undefined;
    for (const item of written) {
      const subject = mayBePath && isPath(item) ? yield* pathSubject(item, call) : valueSubject(item);
      faults.push(...(yield* faultsOf(prepared, subject, call, `Item ${items.push(item)} of the list`)));
    }
  }
  Fault.throwAny(faults);
  return items;
}

/** `@validate.required(@names)` passes for any list, though its author may have meant the keys that it names. */
function* warnOfPaths(value: Value | undefined, argument: Lazy, call: Call): Step<void> {
  if (!isList(value) || value.length === 0 || !value.every(isPath) || !(yield* argument.isLoadTime())) return;
  call.warn("ambiguous-word", "This requires the list itself, and not the keys that it names", {
    at: argument.node,
    hint: `Write \`[...${call.source.slice(argument.node)}]\` for the keys, or the list's path in quotes for the list.`,
  });
}

function* faultsOf(prepared: PreparedRule, subject: Subject, call: Call, name?: string): Step<Fault[]> {
  const { rule, check } = prepared;
  if (subject.value === undefined && rule !== required) return [];
  const problems = yield* problemsOf(check, subject.value ?? null);
  call.charge(problems.length * STEPS_TO_REPORT);
  return problems.map((problem) => report(prepared, subject, problem, call, name));
}

function report(prepared: PreparedRule, subject: Subject, problem: Problem, call: Call, name?: string): Fault {
  const { rule, isSecret } = prepared;
  const { keys, value } = problem.part ?? { keys: [], value: subject.value };
  const path = [subject.path ?? (name ? undefined : call.path), ...keys].filter(Boolean).join(".");
  const label = path ? `\`${path}\`` : (name ?? "The value");
  const isHidden = value === undefined || rule.hidesValue === true || isSecret;
  const code = isDict(subject.value) ? undefined : (subject.code ?? subject.site?.source.slice(subject.site.span));
  const looksSecret = namesSecret(path) || mentionsSecret(code ?? "");
  const state = isHidden
    ? ""
    : subject.value === value && rule === required
      ? describeBlank(value)
      : showUnless(looksSecret, value);
  const requirement = isSecret ? "must meet a requirement that is secret" : problem.requirement;
  const plain = `${label} ${requirement}${state && `, but is ${state}`}`;
  // A message that was built from a secret is a `Secret`, and so is passed over.
  const own = [prepared.message, problem.message].find((text) => typeof text === "string" && text !== "");
  const detail = own === problem.message && state ? `${label} is ${state}` : plain;
  const message =
    typeof own === "string"
      ? `${withoutSecrets(own, reveal(value ?? null), looksSecret)} (rule \`${rule.name}\`: ${detail})`
      : `${plain} (rule \`${rule.name}\`)`;
  return call.fail("validation", message, {
    path: path || call.path,
    hint:
      isHidden || looksSecret || holdsSecret(value)
        ? hintFor(subject, rule, call)
        : (problem.hint ?? hintFor(subject, rule, call)),
    related: sitesOfSubject(subject, keys.map(String), call),
  });
}

function describeBlank(value: Value): string {
  return unwrap(value) === "" ? "empty" : describeType(value);
}

function hintFor({ value, path, fromEnv }: Subject, rule: ValidationRule, call: Call): string | undefined {
  if (value === undefined && path !== undefined) {
    if (fromEnv) return `Set the environment variable \`${path}\`.`;
    return call.suggest(path) ?? `Give it a value in this file, in a later layer, or with \`--set ${path}=…\`.`;
  }
  if (!fromEnv) return undefined;
  return rule.name === "type"
    ? "The environment gives text. The rules `integer`, `number` and `boolean` convert it."
    : "The value comes from the environment.";
}
