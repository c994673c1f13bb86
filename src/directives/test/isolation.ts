/** Cuts one load off from servers and from other loads, and notes what it evaluates. */
import { randomUUID } from "node:crypto";
import { CodeCompiler } from "../../evaluate/expressions/compile.js";
import type { CacheDrivers, OpenStore } from "../../evaluate/host/adapters/cache.js";
import type { Drivers } from "../../evaluate/host/host.js";
import { andThen } from "../../evaluate/run/task.js";
import type { Evaluator } from "../../evaluate/scope/scope.js";
import { secretTexts } from "../../evaluate/values/masking.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import type { Value } from "../../evaluate/values/value.js";
import type { Permissions } from "../../resolve/permissions.js";
import type { Expression } from "../../syntax/ast.js";
import { type Miss, standInDatabases } from "./database.js";
import { standInHttp } from "./http.js";
import type { TestSettings } from "./schemas.js";

export class Isolation {
  /** The hint for each call that had no stand-in, by its message. */
  readonly misses = new Map<string, string>();
  /** The last value of each expression that was evaluated through `Evaluator.evaluate`. */
  readonly results = new WeakMap<Expression, Value>();

  /** @param secrets gets the text of each secret that arises */
  constructor(
    private readonly settings: TestSettings,
    private readonly secrets: Set<string>,
  ) {}

  readonly isolate = (real: Evaluator): Evaluator => {
    const { settings, results, secrets } = this;
    const miss: Miss = (message, hint) => {
      this.misses.set(message, hint);
      return new Error("the test does not let it reach a server");
    };
    const scope = randomUUID();
    const drivers: Drivers = {
      get database() {
        return standInDatabases(real.drivers.database, settings, miss);
      },
      get cache() {
        return ownCaches(real.drivers.cache, scope);
      },
      http: standInHttp(real, settings, miss),
      javascript: real.drivers.javascript,
    };
    const note = (node: Expression, value: Value): Value => {
      results.set(node, value);
      if (holdsSecret(value)) for (const text of secretTexts(value, false)) secrets.add(text);
      return value;
    };
    const compiler = new CodeCompiler((node, code) => ({
      run: (at, guard) => andThen(code.run(at, guard), (value) => note(node, value)),
    }));
    const permissions = overriding<Permissions>(real.permissions, { allowsNet: () => true });
    return overriding(real, { drivers, compiler, permissions });
  };
}

/** A spread would run the getters, and lose the methods. */
function overriding<T extends object>(real: T, changes: Partial<T>): T {
  return Object.assign(Object.create(real) as T, changes);
}

/** Every store is an empty one in memory. Tiers would only hold copies of the last. */
function ownCaches(real: CacheDrivers, scope: string): CacheDrivers {
  return {
    ...real,
    open(options) {
      const name = JSON.stringify([scope, options]);
      return real.open(options.type === "memory" ? { ...options, name } : { type: "memory", name });
    },
    tiers: (stores) => stores.at(-1) as OpenStore,
  };
}
