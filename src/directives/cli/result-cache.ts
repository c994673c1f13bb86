/** `cache`: keeps what a command prints and gives, between its runs. */
import { join } from "node:path";
import type { Call } from "../../evaluate/host/operator.js";
import type { Activation } from "../../evaluate/run/run.js";
import type { Step } from "../../evaluate/run/task.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import { Callable, type Dict, dict, unwrap, type Value } from "../../evaluate/values/value.js";
import { configurationOf } from "../../operators/cache/configuration.js";
import { describedStore } from "../../operators/cache/open.js";
import { readThrough } from "../../operators/cache/read-through.js";
import { configuredTarget } from "../../operators/cache/target.js";
import { fingerprint } from "../fingerprint.js";
import { callAt } from "../host-handler.js";
import { partsOfKey, warnOfUnknownArgument } from "./cache-key.js";
import type { CommandNode } from "./commands.js";

const DEFAULT_TTL = 300;

export interface Invoked {
  readonly command: CommandNode;
  readonly path: readonly string[];
  readonly args: Dict;
  readonly input: Value | undefined;
}

export function* cached(invoked: Invoked, activation: Activation, compute: () => Step<Value>): Step<Value> {
  const { command, path, args, input = null } = invoked;
  const { cache } = command.settings;
  if (!cache || cache.enabled === false) return yield* compute();
  const site = command.siteOf("cache");
  const call: Call = callAt(site, activation);
  if (call.host.permissions.sandbox) throw call.fail("permission", "The sandbox may not use a cache");

  const written = cache.key instanceof Callable ? yield* cache.key.call([], activation) : cache.key;
  const text = unwrap(written ?? null);
  const { used, unfilled } = partsOfKey(typeof text === "string" ? text : "", [...args.keys()]);
  warnOfUnknownArgument(call, unfilled, command.siteOf("cache", "key"));
  // A placeholder that names no argument could have meant anything, so then the key covers every argument and the
  // input.
  const named = unfilled.length > 0 ? [args, input] : used.map((name) => args.get(name) ?? null);
  const subject: Value = written === undefined ? [args, input] : [written, named];
  const key = `cli:${fingerprint([path, site.source.folder, site.source.text, subject])}`;
  const configured = configuredTarget(
    call,
    yield* configurationOf(call),
    cache.store,
    key,
    command.siteOf("cache", "store"),
  );
  // A store in memory would be gone when the command exits, so the disk is used in its place.
  const onDisk = { values: dict({ path: join(".tusk", "cache") }), siteOf: () => site };
  const { store, compression } =
    cache.strategy || configured.store.isPrivate ? describedStore(call, onDisk, "disk") : configured;
  const { lifetime } = configured;
  const ttl = cache.ttl ?? DEFAULT_TTL;
  return yield* readThrough(call, {
    store,
    compression,
    lifetime,
    key,
    ttl,
    tags: [],
    secret: holdsSecret(subject),
    compute,
  });
}
