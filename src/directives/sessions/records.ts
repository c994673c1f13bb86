/** Sessions as they are stored: `1.SIGNATURE.JSON`, where the signature also covers the id. */
import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { z } from "zod";
import type { AppContext } from "../directive.js";
import { openExpiringStore, type DeclaredRedis, type ExpiringStore } from "../expiring-store.js";
import type { SessionSettings } from "./schemas.js";

const VERSION = "1";
/** The first letter tells a signed-in user from a visitor. They are kept apart, so that visitors never evict users. */
const ID = /^[uv][\w-]{43}$/;

const recordSchema = z.object({
  /** In milliseconds. */
  started: z.number(),
  seen: z.number(),
  /** Values, like `user`, are in the encoding of the cache. */
  data: z.array(z.tuple([z.string(), z.string()])),
  user: z.string().optional(),
  oauth: z.object({ issuer: z.string(), asked: z.array(z.string()), granted: z.array(z.string()) }).optional(),
  hasSecondFactor: z.boolean().optional(),
});

export type SessionRecord = z.output<typeof recordSchema>;

export interface StoredSession {
  readonly id: string;
  readonly text: string;
  readonly record: SessionRecord;
}

export function randomToken(): string {
  return randomBytes(32).toString("base64url");
}

export function isSameText(left: string, right: string): boolean {
  const [a, b] = [Buffer.from(left), Buffer.from(right)];
  return a.length === b.length && timingSafeEqual(a, b);
}

export class SessionStore {
  private readonly users: ExpiringStore;
  private readonly visitors: ExpiringStore;

  constructor(
    app: AppContext,
    private readonly settings: SessionSettings,
    redis: DeclaredRedis | undefined,
  ) {
    this.users = openExpiringStore(app, { name: "session", redis, whenFull: "evict" });
    this.visitors = openExpiringStore(app, { name: "visitor", redis, whenFull: "evict" });
  }

  async read(id: string | undefined): Promise<StoredSession | undefined> {
    return id !== undefined && ID.test(id) ? this.parse(id, await this.storeOf(id).get(id)) : undefined;
  }

  /** Ends a session, and gives its last state. */
  async take(id: string | undefined): Promise<StoredSession | undefined> {
    return id !== undefined && ID.test(id) ? this.parse(id, await this.storeOf(id).take(id)) : undefined;
  }

  /** Ids are made only here, so a client never chooses one. */
  async create(record: SessionRecord): Promise<StoredSession> {
    const stored = this.print((record.user === undefined ? "v" : "u") + randomToken(), record);
    await this.storeOf(stored.id).set(stored.id, stored.text, this.secondsLeft(record));
    return stored;
  }

  /** Undefined if the session has changed or ended since it was read. */
  async replace({ id, text }: StoredSession, record: SessionRecord): Promise<StoredSession | undefined> {
    const stored = this.print(id, record);
    return (await this.storeOf(id).swap(id, text, stored.text, this.secondsLeft(record))) ? stored : undefined;
  }

  sign(...parts: string[]): string {
    return createHmac("sha256", this.settings.secret ?? "")
      .update(JSON.stringify(parts))
      .digest("base64url");
  }

  private storeOf(id: string): ExpiringStore {
    return id.startsWith("u") ? this.users : this.visitors;
  }

  private secondsLeft({ started, seen }: SessionRecord): number {
    const { max_age, timeout = Infinity } = this.settings;
    return Math.min(started / 1000 + max_age, seen / 1000 + timeout) - Date.now() / 1000;
  }

  private print(id: string, record: SessionRecord): StoredSession {
    const json = JSON.stringify(record);
    return { id, record, text: `${VERSION}.${this.sign(id, json)}.${json}` };
  }

  private parse(id: string, text: string | undefined): StoredSession | undefined {
    const [, version, signature = "", json = ""] = /^(\d+)\.([\w-]+)\.(.*)$/s.exec(text ?? "") ?? [];
    if (text === undefined || version !== VERSION || !isSameText(signature, this.sign(id, json))) return undefined;
    try {
      const record = recordSchema.parse(JSON.parse(json));
      return this.secondsLeft(record) > 0 ? { id, text, record } : undefined;
    } catch {
      return undefined;
    }
  }
}
