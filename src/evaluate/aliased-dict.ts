/** An object of the language that answers for more keys than it lists. */
import type { Value } from "./value.js";

export class AliasedDict extends Map<string, Value> {
  /** Found by name, and left out of loops and output. */
  readonly aliases = new Map<string, Value>();

  override get(key: string): Value | undefined {
    return super.has(key) ? super.get(key) : this.aliases.get(key);
  }

  override has(key: string): boolean {
    return super.has(key) || this.aliases.has(key);
  }
}
