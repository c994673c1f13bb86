/** Rules about what a piece of text spells. */
import type { ZodType } from "zod";
import type { Call } from "../../evaluate/host/operator.js";
import { type List, show, unwrap, type Value } from "../../evaluate/values/value.js";
import { lazyPackage } from "../../source/dependency.js";
import { parseDuration } from "../../source/units.js";
import { matches } from "../regex.js";
import { codePointLength, isWithin } from "./basic-rules.js";
import {
  listed,
  plainRule,
  predicateCheck,
  type Problem,
  rule,
  satisfies,
  type ValidationRule,
  type Zod,
} from "./rule.js";

const cron = lazyPackage("node-cron");

/** Longer than any address, host name or schedule. It keeps zod's expressions away from huge input. */
export const LONGEST = 254;

function spells(requirement: string, test: (text: string) => boolean): (value: Value) => Problem[] {
  return predicateCheck(requirement, (value) => typeof value === "string" && test(value));
}

function short(z: Zod, format: ZodType<unknown, string>): ZodType {
  return z.string().max(LONGEST).pipe(format);
}

const isEmail = satisfies("must be an email address", (z) => short(z, z.email()));
const isLocalEmail = satisfies("must be an email address", (z) => short(z, z.email({ pattern: z.regexes.html5Email })));
const isUuid = satisfies("must be a UUID", (z) => z.uuid());
const isIp = satisfies("must be an IP address", (z) => short(z, z.union([z.ipv4(), z.ipv6()])));
const isHost = satisfies("must be a host name or an IP address", (z) => {
  // To zod, a mistyped address such as 10.0.0.256 is a name.
  const name = z.hostname().refine((text) => !/(^|\.)\d+\.?$/.test(text));
  return short(z, z.union([name, z.ipv4(), z.ipv6()]));
});
// node-cron expands a range before it checks it, which takes seconds for 1-9999999.
const isCron = spells(
  "must be a cron schedule of five or six fields",
  (text) => text.length <= LONGEST && !/\d{3}/.test(text) && cron().validate(text),
);
// A URL parser drops white space and control characters, which the program that gets the value may not do.
const isUrl = spells("must be a URL", (text) => !/[\s\p{Cc}]/u.test(text) && parsesAsUrl(text));

function parsesAsUrl(text: string): boolean {
  try {
    return Boolean(new URL(text));
  } catch {
    return false;
  }
}

export function matchesPattern(regex: string, call: Call): (value: Value, user?: Call) => Problem[] {
  // Reports a faulty expression even when there is no text to match.
  matches(call, regex, "");
  const requirement = `must be text that matches \`${regex}\``;
  return (value, user = call) => {
    const text = unwrap(value);
    return typeof text === "string" && matches(user, regex, text) ? [] : [{ requirement }];
  };
}

function words(list: List | undefined, option: string, call: Call): string[] {
  return (list ?? []).map((item) => {
    if (typeof item === "string" && item !== "") return item;
    throw call.fail("argument", `\`${option}\` must be a list of words, but holds ${call.show(item)}`, {
      hint: "Put each one in quotes, and leave none empty.",
    });
  });
}

const url = rule({
  name: "url",
  help: "Requires an absolute URL.",
  example: 'api: @validate.url("https://example.com/v1", { allowed_protocols: ["https"] })',
  params: {},
  options: { allowed_protocols: "list", require_path: "boolean", allow_query: "boolean", allow_fragment: "boolean" },
  prepare(options, call) {
    const protocols = words(options.allowed_protocols, "allowed_protocols", call).map((protocol) =>
      protocol.toLowerCase().replace(/:(\/\/)?$/, ""),
    );
    return (value) => {
      const text = unwrap(value);
      const problems = isUrl(text);
      if (typeof text !== "string" || problems.length > 0) return problems;
      const { protocol, pathname } = new URL(text);
      const isListed = protocols.includes(protocol.slice(0, -1));
      // `localhost:3000` parses, with the protocol `localhost`, and `https:example.com` is repaired.
      if (!/^[^/?#]*:\/\//.test(text) && (!isListed || /^(http|ws)s?:/.test(protocol))) {
        return [{ requirement: "must be a URL", hint: "Start it with a protocol, such as `https://`." }];
      }
      const [beforeFragment = "", fragment] = text.split("#", 2);
      const unmet = [
        options.allowed_protocols && !isListed && `one of the protocols ${show(protocols)}`,
        options.require_path && (pathname === "" || pathname === "/") && "a path",
        options.allow_query === false && beforeFragment.includes("?") && "no query",
        options.allow_fragment === false && fragment !== undefined && "no fragment",
      ].filter((part) => typeof part === "string");
      return unmet.length === 0 ? [] : [{ requirement: `must be a URL with ${listed(unmet, "and")}` }];
    };
  },
});

const password = rule({
  name: "password",
  help: "Requires a password of at least 8 characters, or as the options say, and never shows it.",
  example: 'password: @validate.password(@secret("horse 9 staple"), { min_length: 12, require_numbers: true })',
  params: {},
  options: {
    min_length: "integer",
    max_length: "integer",
    require_uppercase: "boolean",
    require_lowercase: "boolean",
    require_numbers: "boolean",
    require_special: "boolean",
    forbidden_words: "list",
  },
  hidesValue: true,
  prepare(options, call) {
    const { max_length: max = Infinity, min_length: min = Math.min(8, max) } = options;
    if (min > max) {
      throw call.fail("argument", "No password can pass, since `min_length` is greater than `max_length`", {
        hint: "Swap them.",
      });
    }
    const forbidden = words(options.forbidden_words, "forbidden_words", call).map((word) => word.toLowerCase());
    const isClean = (text: string): boolean => !forbidden.some((word) => text.toLowerCase().includes(word));
    const checks = [
      spells(`at least ${min} characters`, (text) => codePointLength(text) >= min),
      spells(`at most ${max} characters`, (text) => codePointLength(text) <= max),
      options.require_uppercase && spells("an upper-case letter", (text) => /\p{Lu}/u.test(text)),
      options.require_lowercase && spells("a lower-case letter", (text) => /\p{Ll}/u.test(text)),
      options.require_numbers && spells("a digit", (text) => /\p{Nd}/u.test(text)),
      options.require_special && spells("a special character", (text) => /[\p{P}\p{S}]/u.test(text)),
      spells("none of the forbidden words", isClean),
    ];
    return (value) => {
      if (typeof unwrap(value) !== "string") return [{ requirement: "must be set to a string" }];
      const unmet = checks.flatMap((check) => (check ? check(value) : [])).map(({ requirement }) => requirement);
      return unmet.length === 0 ? [] : [{ requirement: `must have ${listed(unmet, "and")}` }];
    };
  },
});

export const formatRules: readonly ValidationRule[] = [
  rule({
    name: "pattern",
    help: "Requires text that a regular expression matches.",
    example: "version: @validate.pattern(\"1.4.0\", '^\\d+\\.\\d+\\.\\d+$')",
    params: { regex: "string" },
    prepare: ({ regex }, call) => matchesPattern(regex, call),
  }),
  rule({
    name: "email",
    help: "Requires an email address; `allow_local` admits a domain with no dot.",
    example: 'contact: @validate.email("ops@example.com")',
    params: {},
    options: { allow_local: "boolean" },
    prepare: (options) => (options.allow_local ? isLocalEmail : isEmail),
  }),
  url,
  plainRule(
    {
      name: "host",
      help: "Requires a host name or an IP address.",
      example: 'bind: @validate.host(@env("HOST") || "localhost")',
      takesAsText: () => true,
    },
    isHost,
  ),
  plainRule(
    {
      name: "port",
      help: "Requires an integer from 1 to 65535, and converts text that comes straight from `@env`.",
      example: 'port: @validate.port(@env("PORT") || 3000)',
      convertsEnvTo: "integer",
    },
    predicateCheck(
      "must be a port number from 1 to 65535",
      (value) => Number.isInteger(value) && isWithin(value as number, 1, 65_535),
    ),
  ),
  plainRule({ name: "ip", help: "Requires an IPv4 or IPv6 address.", example: 'dns: @validate.ip("10.0.0.2")' }, isIp),
  plainRule(
    {
      name: "uuid",
      help: "Requires a UUID.",
      example: 'tenant: @validate.uuid("3f2b8c1e-7a54-4d09-9c36-5e8a1b2c4d6f")',
      // One that starts with a letter is shaped like a path.
      takesAsText: (text) => isUuid(text).length === 0,
    },
    isUuid,
  ),
  plainRule(
    {
      name: "duration",
      help: 'Requires a duration such as `"1h30m"`, or a number of seconds.',
      example: 'timeout: @validate.duration("30s")',
    },
    predicateCheck('must be a duration such as "30s" or "1h30m"', (value) => parseDuration(value) !== undefined),
  ),
  plainRule(
    {
      name: "cron",
      help: "Requires a cron schedule of five or six fields, or a name such as `@daily`.",
      example: 'backup: @validate.cron("0 2 * * *")',
    },
    isCron,
  ),
  password,
];
