/** Gives the value of a key, and computes it once on a miss, on any store. */
import { isUnrecoverable } from "../../evaluate/errors/faults.js";
import type { Call } from "../../evaluate/host/operator.js";
import { need, type Step, Task } from "../../evaluate/run/task.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import type { Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import { compress, type Compression } from "./compression.js";
import { blocksComputation, Computation } from "./computation.js";
import { encodeValue } from "./encoding.js";
import { expiresAt, expiresSoon } from "./freshness.js";
import { bounded, type Lifetime, renew } from "./lifetime.js";
import { ANSWER_SECONDS, Lock } from "./lock.js";
import { unlessDown } from "./outage.js";
import { after, type CacheRecord, NEVER, type StoreRead, valueWithin } from "./record.js";
import { backOff, type Store, storeFailureText } from "./store.js";

/** An entry expires up to this share of its ttl early, so that entries stored together do not expire together. */
const JITTER = 0.1;
/** Once this many lock owners have failed to store a value, a waiting caller stops waiting and computes it itself. */
const MOST_OWNERS = 2;
const MOST_LOST_RACES = 10;
const NOT_OUTAGES = new Set(["permission", "cycle", "unknown-name", "unknown-operator", "syntax"]);

/** A mistake in the file, which an old value must not hide. */
export function isMistake(fault: Fault): boolean {
  return fault.diagnostics.some((diagnostic) => NOT_OUTAGES.has(diagnostic.code) || isUnrecoverable(diagnostic));
}

/** Times are in seconds. */
export interface ReadThroughRequest {
  readonly store: Store;
  readonly key: string;
  readonly tags: readonly string[];
  /** The key or a tag is a secret. */
  readonly secret: boolean;
  readonly ttl: number;
  readonly lifetime: Lifetime;
  readonly stale?: number | undefined;
  readonly staleIfError?: number | undefined;
  readonly compression?: Compression | false | undefined;
  compute(): Step<Value>;
  /** False for a cached value that counts as a miss. */
  accepts?(value: Value): Step<boolean>;
}

export function readThrough(call: Call, request: ReadThroughRequest): Step<Value> {
  return need(new ReadThrough(call, request).task);
}

class ReadThrough {
  readonly task: Task<Value> = new Task(this.run());
  private readonly started = Date.now();

  constructor(
    private readonly call: Call,
    private readonly request: ReadThroughRequest,
  ) {}

  private *run(): Step<Value> {
    const { call, request } = this;
    const { store, key, lifetime } = request;
    if (request.ttl === 0 || lifetime.maxTtl === 0 || (request.secret && !this.mayHoldSecrets()))
      return (yield* this.evaluate()).value;

    const owners = new Set<unknown>();
    for (let attempt = 0, lostRaces = 0; ; attempt++) {
      const found = yield* unlessDown(call, store, () => store.read(key, attempt > 0, ANSWER_SECONDS));
      const fresh = found && valueWithin(found);
      if (yield* this.isUsable(fresh)) {
        const until = found?.record?.idle
          ? yield* call.wait(renew(store, key, found, lifetime))
          : found?.record?.freshUntil;
        return this.served("hits", fresh, until);
      }

      const lock = found?.record?.lock;
      const local = Computation.find(store, key);
      const computation = !found || (lock && local?.owner === lock.owner) ? local : undefined;
      if (!computation && !(lock && lock.until > Date.now())) {
        const value = yield* this.lead(found);
        if (value !== undefined) return value;
        if (++lostRaces === MOST_LOST_RACES) break;
        continue;
      }

      const stale = found && valueWithin(found, request.stale);
      if (yield* this.isUsable(stale)) return this.served("stale", stale);
      if (owners.add(lock?.owner ?? computation).size > MOST_OWNERS || this.hasWaitedEnough(found)) break;
      if (!computation) yield* call.wait(backOff(attempt + 2));
      else if (!(yield* computation.wait(call))) break;
      else if (yield* this.isUsable(computation.value))
        return this.served("hits", computation.value, computation.freshUntil);
    }
    try {
      return (yield* this.evaluate()).value;
    } catch (thrown) {
      return yield* this.recover(thrown);
    }
  }

  /**
   * Whether to stop waiting for another caller's computation. A wait that blocks another key may be part of a deadlock
   * between runs or processes, which cannot be detected here. And a caller with a `stale_if_error` value needs enough
   * time left to try the source and fall back.
   */
  private hasWaitedEnough(found: StoreRead | undefined): boolean {
    const { callTime, loadTime } = this.call.host.limits;
    if (Date.now() - this.started < Math.min(callTime, loadTime / 3) * 1000) return false;
    return blocksComputation(this.task) || (found && valueWithin(found, this.request.staleIfError)) !== undefined;
  }

  /** Computes the value for everyone. Undefined if another caller was quicker to the lock. */
  private *lead(found: StoreRead | undefined): Step<Value | undefined> {
    const { call } = this;
    const { store, key, tags } = this.request;
    const lock = found && new Lock(store, key, found, tags);
    let computation: Computation | undefined;
    try {
      const held = lock && (yield* unlessDown(call, store, () => lock.acquire()));
      if (held === false || (!held && lock && Computation.find(store, key))) return undefined;
      computation = new Computation(store, key, held && lock.owner, call.run.root, this.task);
      const { value, body } = yield* this.evaluate();
      const record = this.recordOf(body);
      if (!held || (yield* this.save(lock, value, record))) computation.value = value;
      else expiresSoon(call);
      computation.freshUntil = record.freshUntil;
      expiresAt(call, record.freshUntil);
      return value;
    } catch (thrown) {
      const releasing = lock?.release().catch(() => false);
      if (releasing && computation) yield* call.wait(releasing);
      return yield* this.recover(thrown);
    } finally {
      lock?.release().catch(() => false);
      computation?.finish();
    }
  }

  private *evaluate(): Step<{ value: Value; body: string }> {
    const { store, ttl } = this.request;
    store.count("misses");
    this.call.note("cache miss");
    const value = yield* this.request.compute();
    if (ttl > 0) expiresAt(this.call, after(ttl));
    return { value, body: encodeValue(this.call, value) };
  }

  /** Stores the value. Gives false if the key was invalidated while the value was being computed. */
  private *save(lock: Lock, value: Value, record: CacheRecord): Step<boolean> {
    const { call } = this;
    const storable = !holdsSecret(value) || this.mayHoldSecrets();
    try {
      return yield* call.wait(storable ? lock.finish(record) : lock.release());
    } catch (thrown) {
      const reason = storeFailureText(call, thrown);
      call.warn("cache", `The value is not cached, because the store failed: ${reason}`);
      expiresSoon(call);
      return true;
    }
  }

  private recordOf(encoded: string): CacheRecord {
    const { ttl, stale = 0, staleIfError = 0, tags, compression, lifetime } = this.request;
    const body = compress(encoded, compression);
    const freshUntil = Math.floor(after(Math.min(ttl, lifetime.maxTtl ?? ttl) * (1 - JITTER * Math.random())));
    const keepUntil = Math.min(freshUntil + Math.max(stale, staleIfError) * 1000, NEVER);
    return bounded({ body, tags, freshUntil, keepUntil }, lifetime);
  }

  /**
   * Gives the last cached value in place of an error, for `stale_if_error`. It reads the store again, since the key may
   * have been invalidated meanwhile.
   */
  private *recover(thrown: unknown): Step<Value> {
    const { call } = this;
    const { store, key, staleIfError } = this.request;
    if (!staleIfError || !(thrown instanceof Fault)) throw thrown;
    if (isMistake(thrown)) throw thrown;
    const found = yield* unlessDown(call, store, () => store.read(key, true, ANSWER_SECONDS));
    const last = found && valueWithin(found, staleIfError);
    if (last === undefined) throw thrown;
    call.warn("cache", `The last cached value is used, because a new one failed: ${thrown.message}`);
    return this.served("stale", last);
  }

  private *isUsable(value: Value | undefined): Step<boolean> {
    return value !== undefined && (!this.request.accepts || (yield* this.request.accepts(value)));
  }

  private served(kind: "hits" | "stale", value: Value | undefined, freshUntil?: number): Value {
    this.request.store.count(kind);
    this.call.note(kind === "stale" ? "stale cache hit" : "cache hit");
    if (kind === "stale") expiresSoon(this.call);
    else expiresAt(this.call, freshUntil);
    return value ?? null;
  }

  private mayHoldSecrets(): boolean {
    if (this.request.store.isPrivate) return true;
    this.call.warn("cache", "This is not cached, because a secret is never written to a shared store", {
      hint: 'Keep it in this process with `store: "memory"`.',
    });
    return false;
  }
}
