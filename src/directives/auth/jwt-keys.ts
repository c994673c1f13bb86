/** The keys of the `jwt` provider. One that cannot work stops start-up. */
import { createPrivateKey, createPublicKey, createSecretKey, type KeyObject } from "node:crypto";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { JwtSettings } from "./schemas.js";

export interface Keys {
  readonly verifying: KeyObject;
  /** Undefined when there is only a public key. */
  readonly signing: KeyObject | undefined;
}

type SiteOf = (...keys: string[]) => Site;

const CURVES: Readonly<Record<string, string>> = { ES256: "prime256v1", ES384: "secp384r1", ES512: "secp521r1" };
const FEWEST_RSA_BITS = 2048;
const FEWEST_SECRET_BYTES = 32;

export function readKeys(warn: (message: string) => void, settings: JwtSettings, siteOf: SiteOf): Keys {
  const { store, redis } = settings;
  if (store === "memory" && redis)
    throw Fault.at("directive", '`redis` contradicts `store: "memory"`', siteOf("redis"));
  const isShared = settings.algorithm.startsWith("HS");
  for (const name of isShared ? (["public_key", "private_key"] as const) : (["secret"] as const)) {
    if (settings[name] === undefined) continue;
    throw Fault.at("directive", `The algorithm ${settings.algorithm} takes no \`${name}\``, siteOf(name), {
      hint: "`HS` algorithms take `secret`. `RS`, `PS` and `ES` algorithms take `public_key` or `private_key`.",
    });
  }
  return isShared ? sharedKey(warn, settings, siteOf) : keyPair(settings, siteOf);
}

function sharedKey(warn: (message: string) => void, { secret }: JwtSettings, siteOf: SiteOf): Keys {
  if (secret === undefined) {
    throw Fault.at("directive", "The `jwt` provider has no `secret`", siteOf(), {
      hint: 'Write `secret: @env.secure("JWT_SECRET")`.',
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

function keyPair(settings: JwtSettings, siteOf: SiteOf): Keys {
  const { algorithm } = settings;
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
