/** Loads a document as plain data. */
import { toPlain } from "../evaluate/values/plain.js";
import type { Value } from "../evaluate/values/value.js";
import { error } from "../source/diagnostic.js";
import { TuskError } from "../source/tusk-error.js";
import { outputOf } from "./apply-schema.js";
import { hostFunction } from "./host-values.js";
import { fileInput, isFilePath, type Options } from "./options.js";
import { type Input, Session } from "./session.js";

export function fileInputs(paths: unknown): Input[] {
  const inputs = [paths].flat().map((path: unknown) => {
    if (isFilePath(path)) return fileInput(path);
    throw new TypeError("Give the path of a file, or a list of paths.");
  });
  if (inputs.length === 0) throw new TypeError("The list of files is empty.");
  return inputs;
}

export function textInputs(text: unknown): Input[] {
  if (typeof text !== "string") throw new TypeError("The text must be a string.");
  return [{ name: "<string>", content: text }];
}

export async function load(inputs: readonly Input[], options: Options): Promise<unknown> {
  const session = new Session(inputs, options);
  let isInUse = false;
  try {
    const value = await session.evaluate();
    const { data, hasFunctions } = await checkedData(value, session, options);
    refuseThen(data, session);
    isInUse = hasFunctions;
    return data;
  } finally {
    // If the result has functions, the connections stay open for them. They do not keep the process alive.
    if (!isInUse) await session.close();
  }
}

/** There is nothing to close afterwards, since a synchronous load opens no connection. */
export function loadSync(inputs: readonly Input[], options: Options): unknown {
  const session = new Session(inputs, options);
  const value = session.evaluateSync();
  const { data } = plainData(value, session);
  if (!options.schema) return data;
  const result = options.schema["~standard"].validate(data);
  if (!(result instanceof Promise)) return outputOf(result, value, session);
  result.catch(() => {});
  const hint = "Use `await loadFile(…)` or `await loadString(…)`.";
  throw new TuskError([
    error("async", "The schema has to wait, which a synchronous load cannot do", session.siteOf([]), { hint }),
  ]);
}

interface PlainData {
  readonly data: unknown;
  readonly hasFunctions: boolean;
}

export async function checkedData(value: Value, session: Session, { schema }: Options): Promise<PlainData> {
  const plain = plainData(value, session);
  return schema ? { ...plain, data: outputOf(await schema["~standard"].validate(plain.data), value, session) } : plain;
}

export function plainData(value: Value, session: Session): PlainData {
  let hasFunctions = false;
  const data = toPlain(value, (callable) => {
    hasFunctions = true;
    return hostFunction(callable, session.host, session.siteOf([]));
  });
  return { data, hasFunctions };
}

/** Refuses a result with a function named `then`. The load's promise would call it, and never settle. */
function refuseThen(data: unknown, session: Session): void {
  if (typeof (data as { then?: unknown } | null | undefined)?.then !== "function") return;
  const message = "A promise cannot hold an object with a function named `then`";
  throw new TuskError([
    error("unsupported", message, session.siteOf(["then"]), {
      hint: "Rename it, or write `$then` to keep it in the file.",
    }),
  ]);
}
