/** The keys of the `jwt` provider. One that cannot work stops start-up. */
import { createPrivateKey, createPublicKey, createSecretKey, type KeyObject } from "node:crypto";
import { Fault } from "../../source/fault.js";
import type { SiteOfSetting } from "../directive.js";
import type { KeySetOptions } from "./jwks.js";
import { checkPrivateChannel } from "./remote.js";
import { type JwtSettings, PUBLIC_ALGORITHMS } from "./schemas.js";

export type JwtKeys = OwnKeys | PublishedKeys;

export interface PublishedKeys extends KeySetOptions {
  readonly algorithms: string[];
  readonly issuer: string;
}

export interface OwnKeys {
  readonly algorithm: string;
  readonly verifying: KeyObject;
  /** Undefined when there is only a public key. */
  readonly signing: KeyObject | undefined;
}

type KeyPair = Omit<OwnKeys, "algorithm">;

const CURVES: Readonly<Record<string, string>> = { ES256: "prime256v1", ES384: "secp384r1", ES512: "secp521r1" };
const FEWEST_RSA_BITS = 2048;
const FEWEST_SECRET_BYTES = 32;
const FOR_OWN_KEYS = ["secret", "public_key", "private_key", "store", "redis"] as const;
const FOR_PUBLISHED_KEYS = ["algorithms", "jwks_max_age", "jwks_cooldown", "jwks_grace"] as const;

/** `jwks_uri` is the name in a provider's discovery document. */
export function urlSettingOf({ jwks_uri }: JwtSettings): "jwks_url" | "jwks_uri" {
  return jwks_uri === undefined ? "jwks_url" : "jwks_uri";
}

export function algorithmOf({ algorithm = "HS256" }: JwtSettings): string {
  return algorithm;
}

export function readKeys(warn: (message: string) => void, settings: JwtSettings, siteOf: SiteOfSetting): JwtKeys {
  const url = settings[urlSettingOf(settings)];
  if (url !== undefined) return publishedKeys(url, settings, siteOf);
  const stray = FOR_PUBLISHED_KEYS.find((name) => settings[name] !== undefined);
  if (stray) {
    throw Fault.at("directive", `\`${stray}\` does nothing without \`jwks_url\``, siteOf(stray), {
      hint: stray === "algorithms" ? "A key of your own has one `algorithm`." : "Add `jwks_url`, or remove this.",
    });
  }
  const { store, redis } = settings;
  const algorithm = algorithmOf(settings);
  if (algorithm === "EdDSA") {
    throw Fault.at("directive", "EdDSA is implemented only for the keys at a `jwks_url`", siteOf("algorithm"), {
      hint: "For a key of your own, use `ES256`.",
    });
  }
  if (store === "memory" && redis)
    throw Fault.at("directive", '`redis` contradicts `store: "memory"`', siteOf("redis"));
  const isShared = algorithm.startsWith("HS");
  for (const name of isShared ? (["public_key", "private_key"] as const) : (["secret"] as const)) {
    if (settings[name] === undefined) continue;
    throw Fault.at("directive", `The algorithm ${algorithm} takes no \`${name}\``, siteOf(name), {
      hint: "`HS` algorithms take `secret`. `RS`, `PS` and `ES` algorithms take `public_key` or `private_key`.",
    });
  }
  return { algorithm, ...(isShared ? sharedKey(warn, settings, siteOf) : keyPair(algorithm, settings, siteOf)) };
}

function publishedKeys(url: string, settings: JwtSettings, siteOf: SiteOfSetting): PublishedKeys {
  const { algorithm, algorithms, issuer, audience } = settings;
  const setting = urlSettingOf(settings);
  const wrong = (at: string, message: string, hint: string): Fault =>
    Fault.at("directive", message, siteOf(at), { hint });
  checkPrivateChannel(setting, url, siteOf(setting));
  if (settings.jwks_url && settings.jwks_uri)
    throw wrong("jwks_uri", "`jwks_uri` is another name for `jwks_url`", "Keep one of them.");
  if (algorithm && algorithms) throw wrong("algorithm", "`algorithm` contradicts `algorithms`", "Keep one of them.");
  const stray = FOR_OWN_KEYS.find((name) => settings[name] !== undefined);
  if (stray) {
    const hint = "The provider takes the tokens of an identity provider, or else issues its own.";
    throw wrong(stray, `\`${stray}\` cannot be used with \`${setting}\``, hint);
  }
  if (algorithm?.startsWith("HS")) {
    throw wrong("algorithm", `Published keys cannot verify ${algorithm}`, "Name the provider's, such as `RS256`.");
  }
  if (issuer === undefined) {
    const hint = "Give the `iss` claim of the provider's tokens. Its other customers may share these keys.";
    throw wrong(setting, `\`${setting}\` needs an \`issuer\``, hint);
  }
  if (audience === undefined) {
    const hint = "Give this API's name at the provider. `audience: false` accepts tokens that are meant for any other.";
    throw wrong(setting, `\`${setting}\` needs an \`audience\``, hint);
  }
  const { jwks_max_age: maxAge = 600, jwks_cooldown: cooldown = 30, jwks_grace: grace = 3600 } = settings;
  return {
    url,
    issuer,
    maxAge,
    cooldown,
    grace,
    algorithms: algorithms ?? (algorithm ? [algorithm] : PUBLIC_ALGORITHMS),
  };
}

function sharedKey(warn: (message: string) => void, { secret }: JwtSettings, siteOf: SiteOfSetting): KeyPair {
  if (secret === undefined) {
    throw Fault.at("directive", "The `jwt` provider has no `secret`", siteOf(), {
      hint: 'Write `secret: @env.secure("JWT_SECRET")`, or give the `jwks_url` of an identity provider.',
    });
  }
  if (secret.includes("-----BEGIN ")) {
    throw Fault.at("directive", "The `secret` of the `jwt` provider is a PEM key", siteOf("secret"), {
      hint: "Give it as `public_key` or `private_key`, with its `algorithm`.",
    });
  }
  if (Buffer.byteLength(secret) < FEWEST_SECRET_BYTES) {
    warn(`The secret of the jwt provider is under ${FEWEST_SECRET_BYTES} bytes, so it may be guessed`);
  }
  const key = createSecretKey(Buffer.from(secret));
  return { verifying: key, signing: key };
}

function keyPair(algorithm: string, settings: JwtSettings, siteOf: SiteOfSetting): KeyPair {
  function read(name: "public_key" | "private_key", create: (pem: string) => KeyObject): KeyObject | undefined {
    const pem = settings[name];
    if (pem === undefined) return undefined;
    const wrong = (reason: string): Fault =>
      Fault.at("directive", `The \`${name}\` of the \`jwt\` provider ${reason}`, siteOf(name));
    let key: KeyObject;
    try {
      key = create(pem);
    } catch {
      throw wrong(`is not a ${name.replace("_", " ")} in PEM text with no passphrase`);
    }
    const curve = CURVES[algorithm];
    const { namedCurve, modulusLength = 0 } = key.asymmetricKeyDetails ?? {};
    if (curve ? namedCurve === curve : key.asymmetricKeyType === "rsa" && modulusLength >= FEWEST_RSA_BITS) return key;
    throw wrong(`does not suit ${algorithm}, which needs ${curve ?? `RSA of ${FEWEST_RSA_BITS} bits or more`}`);
  }
  const signing = read("private_key", createPrivateKey);
  const derived = signing && createPublicKey(signing);
  const verifying = read("public_key", createPublicKey) ?? derived;
  if (!verifying) throw Fault.at("directive", "The `jwt` provider has no `public_key` or `private_key`", siteOf());
  if (derived && !derived.equals(verifying)) {
    throw Fault.at("directive", "The `public_key` does not belong to the `private_key`", siteOf("public_key"));
  }
  return { verifying, signing };
}
