/** Runs a property over generated input. docs/development.md describes the variables. */
import { createHash } from "node:crypto";
import vm from "node:vm";
import { expect, test } from "vitest";

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const SCALE = Number(process.env.FUZZ_RUNS ?? 1);
const HANG_MS = 20_000;
const SHRINKING_MS = 2000;
const MOST_FAULTS = 8;

/** Every decision of a generator, drawn from a seed. */
export class Choices {
  private readonly bytes: Buffer;
  private at = 0;

  constructor(seed: string) {
    this.bytes = createHash("shake128", { outputLength: 4096 }).update(seed).digest();
  }

  /** Zero once the bytes are used up, which ends a recursive generator. */
  below(count: number): number {
    return this.at < this.bytes.length ? this.bytes.readUInt16LE((this.at += 2) - 2) % count : 0;
  }
  oneIn(count: number): boolean {
    return this.below(count) === count - 1;
  }
  of<T>(items: readonly T[]): T {
    return items[this.below(items.length)]!;
  }
  word(words: string): string {
    return this.of(words.split(" "));
  }
  either<T>(...makers: (() => T)[]): T {
    return this.of(makers)();
  }
  several<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }
}

const CALL = new vm.Script("work()");
const watched = vm.createContext({});

/** A timer cannot stop a loop, so the work starts under V8's watchdog. */
async function withoutHanging<T>(work: () => T | Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const hang = new Promise<never>((_, reject) => (timer = setTimeout(() => reject(new Error("It hangs")), HANG_MS)));
  try {
    watched.work = work;
    return await Promise.race([CALL.runInContext(watched, { timeout: HANG_MS }), hang]);
  } finally {
    clearTimeout(timer);
  }
}

/** Takes out lines, and then runs of tokens, for as long as the text still fails. */
async function shrink(text: string, fails: (text: string) => Promise<boolean>): Promise<string> {
  const end = Date.now() + SHRINKING_MS;
  for (const part of [/.*\n|.+/g, /\w+|[^]/g]) {
    const parts = [...(text.match(part) ?? [])];
    for (const size of [8, 5, 3, 2, 1, 7, 6, 4, 3, 2, 1]) {
      for (let at = parts.length - size; at >= 0 && Date.now() < end; at--) {
        if (at + size <= parts.length && (await fails(parts.toSpliced(at, size).join("")))) parts.splice(at, size);
      }
    }
    text = parts.join("");
  }
  return text;
}

/** `holds` throws for a fault, and otherwise gives a word for the outcome. Each of `expected` must come up. */
export function property<T>(
  name: string,
  { runs, expected }: { runs: number; expected: string[] },
  generate: (choices: Choices, run: number) => T,
  holds: (input: T) => string | Promise<string>,
): void {
  const attempt = (input: T) => withoutHanging(() => holds(input)).catch((thrown: Error) => ({ thrown }));
  const fails = async (text: string) => typeof (await attempt(text as T)) !== "string";

  test(name, { timeout: 0 }, async () => {
    const counts: Record<string, number> = {};
    const faults: string[] = [];
    let run = 0;
    for (; run < runs * SCALE && faults.length < MOST_FAULTS; run++) {
      const input = generate(new Choices(`${SEED} ${run} ${name}`), run);
      const outcome = await attempt(input);
      if (typeof outcome === "string") counts[outcome] = (counts[outcome] ?? 0) + 1;
      else {
        const small = typeof input === "string" ? ((await shrink(input, fails)) as T) : input;
        const again = await attempt(small);
        const { thrown } = typeof again === "string" ? outcome : again;
        faults.push(`FUZZ_SEED=${SEED}, run ${run}: ${JSON.stringify(small)}\n${thrown.stack?.slice(0, 1200)}`);
      }
    }
    if (SCALE > 1) console.log(`${name}: ${run} runs, seed ${SEED}`, JSON.stringify(counts));
    if (faults.length > 0) throw new Error(faults.join("\n\n").replace(/^ +at /gm, "  in "));
    expect(Object.keys(counts)).toEqual(expect.arrayContaining(expected));
  });
}
