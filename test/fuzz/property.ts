/** Runs a property over generated input. docs/development.md describes the variables. */
import vm from "node:vm";
import fc from "fast-check";
import { test } from "vitest";

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const SCALE = Number(process.env.FUZZ_RUNS ?? 1);
const HANG_MS = 20_000;
const SHRINKING_MS = 5000;

/** Every decision of a generator. Small numbers, and running out of them, give the simplest input, so input shrinks. */
export class Choices {
  private at = 0;
  constructor(private readonly numbers: readonly number[]) {}

  below(count: number): number {
    return (this.numbers[this.at++] ?? 0) % count;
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

const numbers = fc.noBias(fc.array(fc.nat(999_999), { maxLength: 400, size: "max" }));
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

/** `holds` throws for a fault, and otherwise gives a word for the outcome. Each of `expected` must come up. */
export function property<T>(
  name: string,
  { runs, expected }: { runs: number; expected: string[] },
  generate: (choices: Choices, run: number) => T,
  holds: (input: T) => string | Promise<string>,
): void {
  test(name, { timeout: 0 }, async () => {
    const counts: Record<string, number> = {};
    let run = -1;
    let failedAt: number | undefined;
    const inputOf = (drawn: number[]) => generate(new Choices(drawn), run);
    const result = await fc.check(
      fc.asyncProperty(numbers, async (drawn) => {
        if (failedAt === undefined) run++;
        else if (Date.now() - failedAt > SHRINKING_MS) return;
        try {
          const outcome = await withoutHanging(() => holds(inputOf(drawn)));
          counts[outcome] = (counts[outcome] ?? 0) + 1;
        } catch (thrown) {
          failedAt ??= Date.now();
          throw thrown;
        }
      }),
      { seed: SEED, numRuns: Math.ceil(runs * SCALE) },
    );
    if (result.failed) {
      const input = inputOf(result.counterexample![0]);
      const shown = typeof input === "string" ? `${input}\n${JSON.stringify(input)}` : JSON.stringify(input, null, 1);
      throw new Error(`With FUZZ_SEED=${SEED}, run ${result.numRuns} shrinks to:\n${shown}`, {
        cause: result.errorInstance,
      });
    }
    if (SCALE > 1) console.log(`${name}: ${result.numRuns} runs, seed ${SEED}`, JSON.stringify(counts));
    const absent = expected.filter((outcome) => !counts[outcome]);
    if (absent.length > 0) throw new Error(`No input gave: ${absent.join(", ")}`);
  });
}
