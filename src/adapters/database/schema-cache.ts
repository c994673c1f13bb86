/**
 * Remembers what a connection has learnt about a schema. An answer lasts only a second, so that a migration is noticed.
 */
const LIFE_MS = 1000;

export class SchemaCache<T> {
  private readonly byOwner = new WeakMap<object, { readonly until: number; readonly known: Map<string, T> }>();

  async get(owner: object, key: string, ask: () => Promise<T>): Promise<T> {
    let entry = this.byOwner.get(owner);
    if (!entry || entry.until < performance.now()) {
      this.byOwner.set(owner, (entry = { until: performance.now() + LIFE_MS, known: new Map() }));
    }
    if (!entry.known.has(key)) entry.known.set(key, await ask());
    return entry.known.get(key) as T;
  }
}
