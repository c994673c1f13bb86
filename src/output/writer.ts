import type { Value } from "../evaluate/values/value.js";
import type { Data } from "../resolve/data/data.js";
import { printKeyPath } from "../resolve/key-path.js";
import type { Limits } from "../source/limits.js";
import { type Container, type DataDict, isDataDict, type KeyPath, prepare } from "./data.js";

const CHUNK_LENGTH = 16_384;

/** The format cannot hold what stands at `path`. The message never quotes a value, which may be a secret. */
export class Unprintable extends TypeError {
  constructor(
    readonly problem: string,
    readonly path: KeyPath,
    readonly hint: string,
  ) {
    super(`Cannot print ${path.length > 0 ? `\`${printKeyPath(path)}\`` : "the value"}: ${problem}`);
  }
}

export class OverLimit extends RangeError {
  constructor(
    readonly limit: "outputSize" | "nesting",
    readonly path: KeyPath = [],
  ) {
    super(`The output would be past the \`${limit}\` limit`);
  }
}

/** Collects the bytes of one output, and knows which key is being written. */
export class Writer {
  readonly path: (string | number)[] = [];
  private readonly chunks: Buffer[] = [];
  private text = "";
  private size = 0;

  constructor(readonly limits: Limits) {}

  write(text: string): void {
    this.text += text;
    if (this.text.length > CHUNK_LENGTH) this.flush();
  }

  get isEmpty(): boolean {
    return this.size === 0 && this.text === "";
  }

  /** Visits the items of a list or an object, with `path` leading to each. */
  each(container: Container, visit: (item: Data, key: string | number, isFirst: boolean) => void): void {
    let isFirst = true;
    container.forEach((item: Data, key: string | number) => {
      this.path.push(key);
      visit(item, key, isFirst);
      this.path.pop();
      isFirst = false;
    });
  }

  refuse(problem: string, hint = "Change it, or use `--format json`."): never {
    throw new Unprintable(problem, [...this.path], hint);
  }

  /** For a format whose files are objects. */
  object(data: Data, format: string): DataDict {
    return isDataDict(data) ? data : this.refuse(`${format} can hold only an object at the top`);
  }

  /** For a format that holds only Unicode text. */
  unicode(text: string, format: string): string {
    return /[\ud800-\udfff]/u.test(text) ? this.refuse(`${format} cannot hold half of a surrogate pair`) : text;
  }

  bytes(): Buffer {
    this.flush();
    return Buffer.concat(this.chunks);
  }

  private flush(): void {
    const chunk = Buffer.from(this.text);
    this.text = "";
    this.size += chunk.length;
    if (this.size > this.limits.outputSize) throw new OverLimit("outputSize");
    this.chunks.push(chunk);
  }
}

export type Format = (data: Data, out: Writer) => void;

export interface Printed {
  readonly bytes: Buffer;
  /** Where the first secret stands, if any was hidden. */
  readonly hidden: KeyPath | undefined;
}

/** Throws `Unprintable` or `OverLimit`. */
export function print(value: Value, format: Format, limits: Limits, reveal = false): Printed {
  try {
    const { data, leastSize, hidden } = prepare(value, reveal);
    if (data === undefined) throw new Unprintable("it is a function", [], "Give its result a key, and print that.");
    if (leastSize > limits.outputSize) throw new OverLimit("outputSize");
    const out = new Writer(limits);
    format(data, out);
    return { bytes: out.bytes(), hidden };
  } catch (thrown) {
    if (!(thrown instanceof RangeError) || thrown instanceof OverLimit) throw thrown;
    // References can nest a value without end, though brackets cannot.
    const problem = thrown.message.includes("call stack") ? "it is nested too deeply" : "it is too large";
    throw new Unprintable(problem, [], "Print a part of it with `tusk get`.");
  }
}
