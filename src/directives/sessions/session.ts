/** The session of one request. Each change is stored at once, so a handler goes on only after the change was saved. */
import type { Call } from "../../evaluate/host/operator.js";
import { type Dict, isDict, type Value } from "../../evaluate/values/value.js";
import { decodeValue, encodeValue } from "../../operators/cache/encoding.js";
import { identityFromClaims, userWithoutId } from "../auth/provider.js";
import { type Exchange, HttpRefusal, type Identity } from "../directive.js";
import { isForged, setCookie } from "./browser.js";
import type { SessionRecord, SessionStore, StoredSession } from "./records.js";
import type { SessionSettings } from "./schemas.js";

const MOST_CHARACTERS = 64 * 1024;
const MOST_TRIES = 100;
/** `timeout` is renewed when this share of it has passed, which saves a write on most requests. */
const RENEWAL = 0.1;

export class VisitorSession {
  private current: Promise<StoredSession | undefined> | undefined;
  private cookie: string | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly settings: SessionSettings,
    private readonly records: SessionStore,
  ) {}

  /** Who signed in, whether or not a second factor is owed. */
  async signedIn(): Promise<{ identity: Identity; record: SessionRecord } | undefined> {
    const record = (await this.load())?.record;
    const identity = record && identityIn(record);
    if (!identity) return undefined;
    this.refuseForgery();
    return { identity, record };
  }

  /**
   * Call this before a handler uses the session. It keeps the response out of the cache, and refuses a cross-site
   * request.
   */
  use(): this {
    this.exchange.reads.isPrivate = true;
    this.refuseForgery();
    return this;
  }

  async get(key: string): Promise<Value | undefined> {
    const text = new Map((await this.load())?.record.data).get(key);
    return text === undefined ? undefined : decodeValue(text);
  }

  /** Requests that run side by side keep each other's keys. @param value undefined removes the key */
  async set(call: Call, key: string, value: Value | undefined): Promise<void> {
    const added: [string, string][] = value === undefined ? [] : [[key, encoded(call, value)]];
    const changed = (record: SessionRecord): SessionRecord =>
      bounded(call, { ...record, seen: Date.now(), data: [...record.data.filter(([name]) => name !== key), ...added] });
    await this.change(async (stored) => {
      if (!stored) return value === undefined ? undefined : this.begin(changed(fresh()));
      for (let tries = 0; stored && tries < MOST_TRIES; tries++) {
        const replaced = await this.records.replace(stored, changed(stored.record));
        if (replaced) return replaced;
        stored = await this.records.read(stored.id);
      }
      throw conflict();
    });
  }

  /** Signs a user in under a new session id. The session's data is kept, unless it belonged to another user. */
  async login(call: Call, user: Dict, oauth?: SessionRecord["oauth"]): Promise<void> {
    const record = bounded(call, { ...fresh(), user: encoded(call, user), oauth });
    const identity = identityIn(record);
    if (!identity) {
      throw userWithoutId(call);
    }
    await this.change(async (stored) => {
      const before = (await this.records.take(stored?.id))?.record;
      const isSame = before && (before.user === undefined || identityIn(before)?.id === identity.id);
      return this.begin({ ...record, data: isSame ? before.data : [] });
    });
  }

  async passSecondFactor(): Promise<void> {
    await this.change(async (stored) => {
      const before = await this.records.take(stored?.id);
      if (!before) throw conflict();
      return this.begin({ ...before.record, seen: Date.now(), hasSecondFactor: true });
    });
  }

  /** Gives who was signed in. */
  async logout(): Promise<Identity | undefined> {
    let before: StoredSession | undefined;
    await this.change(async (stored) => {
      before = await this.records.take(stored?.id);
      this.send("");
      return undefined;
    });
    return before && identityIn(before.record);
  }

  private refuseForgery(): void {
    if (!isForged(this.exchange, this.settings.trusted_origins)) return;
    throw new HttpRefusal(403, "A page of another origin cannot use the session.");
  }

  private load(): Promise<StoredSession | undefined> {
    return (this.current ??= this.read());
  }

  private async read(): Promise<StoredSession | undefined> {
    const { cookie_name, timeout = Infinity } = this.settings;
    const stored = await this.records.read(this.exchange.cookie(cookie_name));
    if (!stored || Date.now() - stored.record.seen < timeout * 1000 * RENEWAL) return stored;
    return (await this.records.replace(stored, { ...stored.record, seen: Date.now() })) ?? this.records.read(stored.id);
  }

  /** Changes run in turn, and one that fails leaves the session as it was. */
  private change(work: (stored: StoredSession | undefined) => Promise<StoredSession | undefined>): Promise<unknown> {
    const before = this.load();
    const after = before.then(work);
    this.current = after.catch(() => before);
    this.current.catch(() => undefined);
    return after;
  }

  private async begin(record: SessionRecord): Promise<StoredSession> {
    const stored = await this.records.create(record);
    this.send(stored.id);
    return stored;
  }

  private send(id: string): void {
    const { exchange, settings } = this;
    if (this.cookie === undefined) {
      exchange.beforeSend(() => setCookie(exchange, settings, this.cookie ?? "", this.cookie ? settings.max_age : 0));
    }
    this.cookie = id;
  }
}

function fresh(): SessionRecord {
  return { started: Date.now(), seen: Date.now(), data: [] };
}

function conflict(): HttpRefusal {
  return new HttpRefusal(409, "Another request ended or changed the session.");
}

function encoded(call: Call, value: Value): string {
  return encodeValue(call, value, () => {
    throw call.fail("argument", "A session holds only data, and no function or handle");
  });
}

function bounded(call: Call, record: SessionRecord): SessionRecord {
  if (JSON.stringify(record).length <= MOST_CHARACTERS) return record;
  throw call.fail("limit", "A session cannot hold more than 64 KB", {
    hint: "Keep the data in a database or in `@cache`, and its key in the session.",
  });
}

/** `amr` is how a token says that a second factor was given, so only the session's own record may set it. */
function identityIn({ user, oauth, hasSecondFactor }: SessionRecord): Identity | undefined {
  const written = user === undefined ? null : decodeValue(user);
  if (!isDict(written)) return undefined;
  const claims = new Map(written);
  if (hasSecondFactor) claims.set("amr", ["mfa"]);
  else claims.delete("amr");
  return identityFromClaims(oauth ? "oauth2" : "session", claims);
}
