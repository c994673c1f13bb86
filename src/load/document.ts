/** Implements `openFile`. */
import { deferredEntries } from "../evaluate/blocks/deferred.js";
import { valueOf } from "../evaluate/blocks/entries.js";
import { Run } from "../evaluate/run/run.js";
import { runEagerly } from "../evaluate/run/scheduler.js";
import { type Step, waitFor } from "../evaluate/run/task.js";
import { differences } from "../evaluate/values/difference.js";
import { lazyOperator } from "../operators/choice.js";
import type { Definition, Tree } from "../resolve/block.js";
import { parseKeyPath, printKeyPath } from "../resolve/key-path.js";
import { callPath } from "./call-path.js";
import { describeDirectives } from "./directives.js";
import type { Document } from "./document-types.js";
import { explain } from "./explain/index.js";
import { asTuskError, checkSize } from "./host-values.js";
import { Live, type Version } from "./live.js";
import { checkedData, plainData } from "./load.js";
import type { Options } from "./options.js";
import { refuseSecretsIn } from "./public-result.js";
import type { Input, Session } from "./session.js";

interface OpenedVersion extends Version {
  readonly data: unknown;
  /** The text of each `@lazy` entry, by path. */
  readonly lazy: ReadonlyMap<string, string>;
}

export async function openDocument(inputs: readonly Input[], options: Options): Promise<Document<unknown>> {
  // A schema reads every value, so with one, `@lazy` entries are not deferred.
  const live = new Live(inputs, options, (version) => open(version, options), {
    deferred: options.schema ? undefined : lazyOperator,
    isTraced: true,
  });
  try {
    await live.reload();
  } catch (thrown) {
    await live.close();
    throw thrown;
  }
  const current = (): OpenedVersion => live.current as OpenedVersion;
  return {
    get value() {
      return current().data;
    },
    get warnings() {
      return current().warnings;
    },
    get directives() {
      return describeDirectives(current().session);
    },
    get: (path, fallback) => dig(current().data, parseKeyPath(path) ?? [path], fallback),
    async call(path, ...args) {
      live.checkOpen();
      return callPath(current().session, path, args);
    },
    explain: (path) => explain(current().session, path),
    async refresh() {
      const { next, previous } = await live.reload();
      return changedPaths(previous, next);
    },
    watch(listener) {
      if (typeof listener !== "function") throw new TypeError("`watch` takes a function.");
      let hasFailed = false;
      return live.watch({
        loaded(next, previous) {
          const changed = changedPaths(previous, next);
          const isNews = changed.length > 0 || hasFailed;
          hasFailed = false;
          if (isNews) listener({ value: next.data, changed });
        },
        failed(thrown) {
          hasFailed = true;
          listener({ value: current().data, changed: [], error: thrown as Error });
        },
      });
    },
    close: () => live.close(),
  };
}

async function open(version: Version, options: Options): Promise<OpenedVersion> {
  const { session, value } = version;
  const { data } = await checkedData(value, session, options);
  const lazy = new Map<string, string>();
  for (const [keys, entry] of deferredEntries((session.host.trees.main as Tree).root, session.host)) {
    lazy.set(printKeyPath(keys), entry.origin.unit.source.slice(entry.node.value));
    const holder = dig(data, keys.slice(0, -1), undefined) as object;
    const key = keys.at(-1) ?? "";
    const get = (): unknown => {
      const result = runEagerly(read(entry, keys, session));
      Object.defineProperty(holder, key, { value: result, writable: true });
      return result;
    };
    Object.defineProperty(holder, key, { get, enumerable: true, configurable: true });
  }
  return { ...version, data, lazy };
}

function* read(entry: Definition, keys: readonly string[], session: Session): Step<unknown> {
  try {
    const value = yield* waitFor(valueOf(entry, new Run(session.host, "load").activation));
    checkSize(value, session.host, () => entry.valueSite);
    refuseSecretsIn(value, session.host, () => entry.valueSite, keys);
    return plainData(value, session).data;
  } catch (thrown) {
    throw asTuskError(thrown, entry.valueSite);
  }
}

function dig(data: unknown, [key, ...rest]: readonly string[], fallback: unknown): unknown {
  if (data instanceof Promise)
    return key === undefined ? data : data.then((value) => dig(value, [key, ...rest], fallback));
  if (key === undefined) return data === undefined ? fallback : data;
  if (Array.isArray(data)) return /^-?\d+$/.test(key) ? dig(data.at(Number(key)), rest, fallback) : fallback;
  return typeof data === "object" && data !== null && Object.hasOwn(data, key)
    ? dig(Reflect.get(data, key), rest, fallback)
    : fallback;
}

function changedPaths(previous: OpenedVersion | undefined, next: OpenedVersion): string[] {
  const changed = differences(previous?.value, next.value).map(({ keys }) => printKeyPath(keys));
  const rewritten = [...next.lazy].filter(([path, text]) => (previous?.lazy.get(path) ?? text) !== text);
  return [...changed, ...rewritten.map(([path]) => path)];
}
