/** Second factors: codes from an authenticator app, and codes that are sent. */
import { randomInt } from "node:crypto";
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { dict, textOf, type Value } from "../../evaluate/values/value.js";
import { lazyPackage } from "../../source/dependency.js";
import type { Fault } from "../../source/fault.js";
import { asName } from "../auth/provider.js";
import { type Exchange, HttpRefusal, type SiteOfSetting } from "../directive.js";
import { type ExpiringStore, openExpiringStore } from "../expiring-store.js";
import { checkGrants } from "../sending/channel.js";
import { isAddress } from "../sending/schemas.js";
import type { MfaSettings } from "./mfa-schema.js";
import { isSameText } from "./records.js";
import { sendCode, type Sender, sendersOf } from "./senders.js";
import type { SessionSetup } from "./setup.js";

const otpauth = lazyPackage("otpauth");

const SENT_DIGITS = 6;
/** The periods before and after this one whose codes count too, for clocks that differ. */
const DRIFT = 1;
const USED = "used";

type Totp = NonNullable<MfaSettings["methods"]["totp"]>;

export class SecondFactor {
  private readonly state: ExpiringStore;
  private readonly totp: Totp | undefined;
  private readonly senders: ReadonlyMap<string, Sender>;

  /** @param siteOf from the top of `mfa` */
  constructor(
    private readonly setup: SessionSetup,
    private readonly settings: MfaSettings,
    siteOf: SiteOfSetting,
  ) {
    const { app, redis } = setup;
    const { totp } = settings.methods;
    this.state = openExpiringStore(app, { name: "mfa", redis, whenFull: "refuse" });
    this.totp = totp?.enabled ? totp : undefined;
    this.senders = sendersOf(app, settings, siteOf);
    checkGrants(
      app.host,
      [...this.senders.values()].flatMap(({ way }) => ("server" in way ? way : [])),
    );
  }

  enroll(account: string, call: Call): Value {
    const { issuer = "", algorithm, digits, period } = this.totpSettings(call);
    const totp = new (otpauth().TOTP)({ issuer, label: account, algorithm, digits, period });
    return dict({ secret: totp.secret.base32, uri: totp.toString() });
  }

  /** A new code replaces the one before it. */
  *send(
    { method, to, user }: { method: string; to: string; user?: Value },
    call: Call,
    exchange: Exchange,
  ): Step<null> {
    const sender = this.senders.get(method);
    if (!sender) throw missingMethod(call, call.show(method));
    if (sender.smtp && !isAddress(to))
      throw call.fail("argument", "A code goes to one email address, and this is none", { at: "to" });
    const code = String(randomInt(10 ** SENT_DIGITS)).padStart(SENT_DIGITS, "0");
    const id = yield* call.wait(this.userOf(user, call, exchange));
    yield* call.wait(this.count(`sent ${id}`));
    yield* call.wait(this.state.set(`code ${id}`, this.setup.records.sign(id, code), sender.expires_in));
    yield* sendCode(sender, { method, to, code }, call);
    return null;
  }

  async verify(args: { code: Value; secret?: string; user?: Value }, call: Call, exchange: Exchange): Promise<boolean> {
    const { secret, user } = args;
    const id = await this.userOf(user, call, exchange);
    // Counted before it is checked, so that guesses which arrive together are counted too.
    await this.count(`tried ${id}`);
    const isRight =
      (secret !== undefined && (await this.useTotp(args.code, secret, call))) || (await this.useSent(args.code, id));
    if (!isRight) return false;
    await Promise.all([this.state.take(`tried ${id}`), this.state.take(`sent ${id}`)]);
    if (user === undefined) await this.setup.sessionOf(exchange).passSecondFactor();
    return true;
  }

  private async useTotp(given: Value, base32: string, call: Call): Promise<boolean> {
    const { algorithm, digits, period } = this.totpSettings(call);
    const written = base32.replaceAll(" ", "");
    if (!/^[a-z2-7]{16,}=*$/i.test(written)) {
      throw call.fail("argument", "A TOTP secret is at least 16 characters of Base32", {
        at: "secret",
        hint: "Use the `secret` that `@mfa.enroll` gave, or null for a user who has none.",
      });
    }
    const { TOTP, Secret: Key } = otpauth();
    const [token, secret, timestamp] = [codeOf(given, digits), Key.fromBase32(written), Date.now()];
    const delta = token ? TOTP.validate({ token, secret, algorithm, digits, period, timestamp, window: DRIFT }) : null;
    if (delta === null) return false;
    const step = TOTP.counter({ period, timestamp }) + delta;
    return this.state.add(`totp ${secret.hex} ${step}`, USED, period * (2 * DRIFT + 2));
  }

  private async useSent(given: Value, id: string): Promise<boolean> {
    const code = codeOf(given, SENT_DIGITS);
    const stored = await this.state.get(`code ${id}`);
    if (!code || stored === undefined || !isSameText(stored, this.setup.records.sign(id, code))) return false;
    return this.state.swap(`code ${id}`, stored, USED, 1);
  }

  private async count(key: string): Promise<void> {
    const { max_attempts, lockout } = this.settings;
    if ((await this.state.increment(key, lockout)) <= max_attempts) return;
    throw new HttpRefusal(429, "Too many attempts. Try again later.");
  }

  private async userOf(given: Value | undefined, call: Call, exchange: Exchange): Promise<string> {
    exchange.reads.isPrivate = true;
    const id =
      given === undefined ? (await this.setup.sessionOf(exchange).use().signedIn())?.identity.id : asName(given);
    if (id !== undefined) return id;
    if (given === undefined) throw new HttpRefusal(401, "Sign in first.");
    throw call.fail("argument", "`user` is the id of a user: a string or a whole number", { at: "user" });
  }

  private totpSettings(call: Call): Totp {
    if (this.totp) return this.totp;
    throw missingMethod(call, '"totp"');
  }
}

function missingMethod(call: Call, shown: string): Fault {
  return call.fail("directive", `The method ${shown} of \`mfa\` is not configured`, {
    hint: "Add it to `#auth { mfa: { methods: { … } } }`. `@mfa.send` takes `sms` or `email`.",
  });
}

/** Apps show a code in groups, and a JSON number has lost its leading zeros. */
function codeOf(given: Value, digits: number): string | undefined {
  const text = typeof given === "number" ? String(given).padStart(digits, "0") : textOf(given)?.replaceAll(" ", "");
  return text?.length === digits && /^\d+$/.test(text) ? text : undefined;
}
