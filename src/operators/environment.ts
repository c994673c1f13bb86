/** What a file reads from the environment and from the host's `tunables`. */
import { resolve } from "node:path";
import { convertLike, variableOf } from "../evaluate/environment/variables.js";
import type { Host } from "../evaluate/host/host.js";
import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { fromPlain } from "../evaluate/values/plain.js";
import { conceal, reveal } from "../evaluate/values/secrets.js";
import type { Value } from "../evaluate/values/value.js";
import { CAPITALS } from "../resolve/meanings.js";
import { namesSecret } from "../source/secret-names.js";
import { didYouMean } from "../source/suggest.js";
import { readText } from "./read-text.js";

const DEFAULT_USED = "the default is used";
const TUNABLE_PREFIX = "TUSK_TUNABLE_";

function variables(host: Host, matches: (name: string) => boolean): Value {
  return Object.keys(host.env)
    .filter(matches)
    .sort()
    .map((name) => [name, variableOf(host, name) ?? null]);
}

const READS_ENV = {
  unquoted: CAPITALS,
  permission: "env",
  volatile: true,
  readsEnv: true,
  secrets: "carries",
  inputs: (name: string | undefined, host: Host): Value =>
    name === undefined
      ? variables(host, () => true)
      : [variableOf(host, name) ?? null, variableOf(host, `${name}_FILE`) ?? null],
} as const;

function label(name: string, call: Call): string {
  return call.secret ? "[secret]" : name;
}

function typedLike(fallback: Value | undefined, text: Value, name: string, call: Call): Value {
  const refuse = (problem: string): Error =>
    call.fail("env", `The environment variable ${label(name, call)} ${problem}`, {
      hint: "Its text takes the type of the default.",
    });
  const isSecret = namesSecret(name) || namesSecret(call.path);
  return convertLike(call.secret ? conceal(text) : text, fallback ?? null, refuse, isSecret);
}

function unset(name: string, call: Call, advice: string): Error {
  const near = call.secret || call.host.permissions.sandbox ? undefined : didYouMean(name, Object.keys(call.host.env));
  const state = call.host.env[name] === "" ? "empty" : "not set";
  return call.fail("env", `The environment variable ${label(name, call)} is ${state}`, { hint: near ?? advice });
}

/** Whoever set `NAME_FILE` chose that file, so reading it needs no grant. */
export function secretText(name: string, call: Call): string | undefined {
  const text = call.env(name);
  const file = variableOf(call.host, `${name}_FILE`);
  if (text !== undefined || file === undefined) return text;
  call.note("read from the file that its _FILE variable names");
  const shown = `the file that ${label(`${name}_FILE`, call)} names`;
  const site = { source: call.source, span: call.span };
  call.host.freshness?.reads(resolve(file), { use: "optional", name: shown, site });
  const content = readText(resolve(file), shown, call, "env");
  return content.replace(/\r?\n$/, "") || undefined;
}

function tunable(name: string, what: string, example: string, hasDefault: boolean): Operator {
  return operator({
    name,
    help: `Gives ${what} from the host's \`tunables\` option or \`TUSK_TUNABLE_<NAME>\`, or else the default${hasDefault ? "; nothing is learned or measured" : ", which is false"}.`,
    example,
    params: { name: "string", default: "any?" },
    volatile: true,
    secrets: "carries",
    inputs: (_, host) => [
      fromPlain(host.options.tunables),
      variables(host, (variable) => variable.startsWith(TUNABLE_PREFIX)),
    ],
    run({ name: key, default: fallback = hasDefault ? null : false }, call) {
      const { options, permissions } = call.host;
      const given = options.tunables && Object.hasOwn(options.tunables, key) ? options.tunables[key] : undefined;
      if (given !== undefined) call.note("from the host's tunables");
      if (given !== undefined) return fromPlain(given);
      const variable = TUNABLE_PREFIX + key.toUpperCase().replace(/[^A-Z\d]/g, "_");
      const text = permissions.allowsEnv(variable) ? call.env(variable) : undefined;
      if (text === undefined) call.note(DEFAULT_USED);
      return text === undefined ? fallback : typedLike(fallback, text, variable, call);
    },
  });
}

export const environmentOperators: readonly Operator[] = [
  operator({
    ...READS_ENV,
    name: "env",
    help: "Gives a variable's text, or the default if it is unset or empty. The text takes the type of a number, boolean, list or object default. A list is JSON or has commas between its items, an object is JSON, and what is in them takes the types that the default has.",
    example: 'port: @env("PORT", 3000)\nhosts: @env("HOSTS", ["localhost"])',
    params: { name: "string", default: "any?" },
    run({ name, default: fallback }, call) {
      const text = call.env(name);
      if (text === undefined && fallback !== undefined) call.note(DEFAULT_USED);
      return text === undefined ? (fallback ?? null) : typedLike(fallback, text, name, call);
    },
  }),
  operator({
    ...READS_ENV,
    name: "env.required",
    help: "Gives a variable's text, or is an `env` error if it is unset or empty.",
    example: 'region: @env("STAGE") == "live" ? @env.required("REGION") : "local"',
    params: { name: "string" },
    run({ name }, call) {
      const text = call.env(name);
      if (text === undefined) throw unset(name, call, "Set it, or put it in a file for `--dotenv`.");
      return text;
    },
  }),
  operator({
    ...READS_ENV,
    name: "env.secure",
    help: "Gives a variable, or else the file that `NAME_FILE` names, or else the default, as a secret.",
    example: 'password: @env.secure("DB_PASSWORD", "for-development")',
    params: { name: "string", default: "any?" },
    run({ name, default: fallback }, call) {
      const text = secretText(name, call);
      if (text !== undefined) return typedLike(fallback, conceal(text), name, call);
      call.note(DEFAULT_USED);
      if (fallback !== undefined) return conceal(fallback);
      throw unset(name, call, `Set it or ${label(`${name}_FILE`, call)}, or give a default as the second argument.`);
    },
  }),
  operator({
    name: "secret",
    help: "Marks a value as secret, so that it and what is built from it are shown as `[secret]`.",
    example: 'token: @secret(@env("TOKEN", "for-development"))',
    params: { value: "any" },
    secrets: "sees",
    run: ({ value }) => conceal(value),
  }),
  operator({
    name: "reveal",
    help: "Takes the secret mark off a value, and off all that is in it.",
    example: 'key_length: @reveal(@secret("abc").length)',
    params: { value: "any" },
    secrets: "sees",
    run: ({ value }) => reveal(value),
  }),
  tunable("feature", "a feature flag", 'new_checkout: @feature("new_checkout")', false),
  tunable("learn", "a value", 'timeout: @learn("timeout", 30)', true),
  tunable("optimize", "a value", 'workers: @optimize("workers", 4)', true),
];
