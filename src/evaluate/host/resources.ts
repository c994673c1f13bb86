/** Names something that operators share for the life of one document, such as its connections. */
export interface Resource<T> {
  create(): T;
  close?(instance: T): void | Promise<void>;
}

export class Resources {
  private readonly open = new Map<Resource<unknown>, unknown>();

  get<T>(resource: Resource<T>): T {
    if (!this.open.has(resource)) this.open.set(resource, resource.create());
    return this.open.get(resource) as T;
  }

  /** Closes the newest first. A failure to close one does not keep the others open, or spoil a finished load. */
  async close(): Promise<void> {
    for (const [resource, instance] of [...this.open].reverse()) {
      try {
        const closing = resource.close?.(instance);
        if (closing) await closing;
      } catch {
        continue;
      } finally {
        this.open.delete(resource);
      }
    }
  }
}
