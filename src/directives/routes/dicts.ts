/** Objects of the language that have unlisted aliases for their keys, or that compute their values on demand. */
import type { Dict, Value } from "../../evaluate/values/value.js";

export { AliasedDict } from "../../evaluate/values/value.js";

export abstract class LazyDict extends Map<string, Value> {
  abstract override get(key: string): Value | undefined;
  protected abstract names(): Iterable<string>;

  private whole(): Dict {
    return new Map(Array.from(this.names(), (name) => [name, this.get(name) ?? null]));
  }

  override has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  override get size(): number {
    return [...this.names()].length;
  }

  override keys(): MapIterator<string> {
    return this.whole().keys();
  }

  override values(): MapIterator<Value> {
    return this.whole().values();
  }

  override entries(): MapIterator<[string, Value]> {
    return this.whole().entries();
  }

  override [Symbol.iterator](): MapIterator<[string, Value]> {
    return this.entries();
  }

  override forEach(visit: (value: Value, key: string, map: Map<string, Value>) => void): void {
    for (const [key, value] of this) visit(value, key, this);
  }
}
