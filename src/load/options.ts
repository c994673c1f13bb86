import type { EvaluationOptions } from "../evaluate/host/options.js";
import type { FileInput } from "../resolve/files.js";
import { urls } from "../source/built-in.js";
import { didYouMean } from "../source/suggest.js";
import { isDefinedDirective } from "./define-directive.js";
import type { CustomDirective } from "./directive-definition.js";
import type { CustomOperator } from "./operator-definition.js";
import type { StandardSchema } from "./schema.js";

/** The path of a file. One that is `optional` may be absent. */
export type FilePath = string | URL | { readonly path: string | URL; readonly optional?: boolean | undefined };

/** A file, or several as layers. */
export type Paths = FilePath | readonly FilePath[];

export interface Options extends EvaluationOptions {
  /** A `.env` file, or several, of which the later wins. The environment wins over all of them. */
  dotenv?: Paths | undefined;
  /** Replaces `${NAME}` and `${NAME:-default}` in the values of `.env` files. */
  expandDotenv?: boolean | undefined;
  /** Chooses the layers of a folder. Default: TUSK_STAGE, else NODE_ENV, else `development`. */
  stage?: string | undefined;
  /** Makes the variables that start with this a layer after the files: with `APP_`, APP_DB__PORT sets `db.port`. */
  envPrefix?: string | undefined;
  /** Plain data that is the last layer. A key with dots is a path: `{ "db.port": 1 }`. */
  values?: Readonly<Record<string, unknown>> | undefined;
  /** A zod schema, or any Standard Schema. What it outputs is the result. */
  schema?: StandardSchema | undefined;
  /** The host's own operators, from `defineOperator`. */
  operators?: readonly CustomOperator[] | undefined;
  /** The host's own directives, from `defineDirective`. */
  directives?: readonly CustomDirective[] | undefined;
  /** Functions that a directive can name as its `handler`. */
  // oxlint-disable-next-line typescript/no-explicit-any
  handlers?: Readonly<Record<string, (...args: any[]) => unknown>> | undefined;
  /** Makes a warning fail the load. */
  strict?: boolean | undefined;
  /** The folder that relative paths start from. Default: the working folder. */
  baseDir?: string | undefined;
}

type OptionKind = readonly [description: string, fits: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === "string";
const isObject = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const hasMethods = (value: unknown, ...names: string[]): boolean =>
  isObject(value) && names.every((name) => typeof Reflect.get(value, name) === "function");
const OBJECT: OptionKind = ["an object", isObject];
const SWITCH: OptionKind = ["true or false", (value) => typeof value === "boolean"];
const CONNECTION: OptionKind = ["a URL or an adapter", (value) => isText(value) || isObject(value)];

const KINDS: Readonly<Record<keyof Options, OptionKind>> = {
  env: OBJECT,
  dotenv: ["a path, or a list of paths", (value) => [value].flat().every(isFilePath)],
  stage: ["a name, such as production", (value) => isText(value) && value !== ""],
  envPrefix: [
    "the start of a variable's name, such as APP_",
    (value) => isText(value) && /^[^\s=*]+$/.test(value as string),
  ],
  values: OBJECT,
  context: OBJECT,
  schema: [
    "a zod schema, or another Standard Schema",
    (value) => hasMethods((value as StandardSchema | null)?.["~standard"], "validate"),
  ],
  operators: ["a list of what `defineOperator` gives", Array.isArray],
  directives: [
    "a list of what `defineDirective` gives",
    (value) => Array.isArray(value) && value.every(isDefinedDirective),
  ],
  services: OBJECT,
  handlers: OBJECT,
  tunables: OBJECT,
  database: CONNECTION,
  cache: CONNECTION,
  allow: OBJECT,
  expandDotenv: SWITCH,
  strict: SWITCH,
  sandbox: SWITCH,
  refuseSecrets: SWITCH,
  now: ["a valid Date", (value) => hasMethods(value, "getTime") && !Number.isNaN((value as Date).getTime())],
  timezone: ["an IANA time zone, such as Europe/Paris", isTimeZone],
  limits: OBJECT,
  signal: ["an AbortSignal", (value) => hasMethods(value, "addEventListener")],
  logger: ["an object with `info`, `warn` and `error`", (value) => hasMethods(value, "info", "warn", "error")],
  onWarning: ["a function", (value) => typeof value === "function"],
  baseDir: ["a path", isText],
};

/** Throws a `TypeError` for an option that would do nothing: a mistyped `sandbox` must not pass in silence. */
export function checkOptions(options: Options): void {
  if (!isObject(options)) throw new TypeError("The options must be an object.");
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(KINDS, name)) {
      const names = Object.keys(KINDS);
      throw new TypeError(
        `There is no option \`${name}\`. ${didYouMean(name, names) ?? `The options: ${names.join(", ")}.`}`,
      );
    }
    const [description, fits] = KINDS[name as keyof Options];
    if (!fits(value)) throw new TypeError(`The option \`${name}\` must be ${description}.`);
  }
}

export function isFilePath(value: unknown): value is FilePath {
  const isPath = (path: unknown): boolean => isText(path) || path instanceof URL;
  if (isPath(value)) return true;
  if (!isObject(value)) return false;
  const { path, optional = false, ...others } = value as Record<string, unknown>;
  return isPath(path) && typeof optional === "boolean" && Object.keys(others).length === 0;
}

export function fileInput(file: FilePath): FileInput {
  if (typeof file === "string") return { path: file };
  if (file instanceof URL) return { path: urls().fileURLToPath(file) };
  return file.optional ? { ...fileInput(file.path), optional: true } : fileInput(file.path);
}

export function dotenvFiles({ dotenv = [] }: Options): FileInput[] {
  return [dotenv].flat().map(fileInput);
}

function isTimeZone(value: unknown): boolean {
  try {
    return typeof value === "string" && Boolean(new Intl.DateTimeFormat("en-US", { timeZone: value }));
  } catch {
    return false;
  }
}
