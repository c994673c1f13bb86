/** Lets only so many pieces of work run at once. The others start in the order in which they came. */
export class Slots {
  private taken = 0;
  private readonly waiting: (() => void)[] = [];

  async within<T>(most: number | undefined, work: () => Promise<T>): Promise<T> {
    if (this.taken < (most ?? Infinity)) this.taken++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.taken--;
    }
  }
}
