import type { CustomOperator } from "./define-operator.js";
import type { EvaluationOptions } from "./evaluate/options.js";
import type { StandardSchema } from "./schema.js";

export interface Options extends EvaluationOptions {
  /** A `.env` file, or several, of which the later wins. The environment wins over all of them. */
  dotenv?: string | readonly string[] | undefined;
  /** Plain data that is the last layer. A key with dots is a path: `{ "db.port": 1 }`. */
  values?: Readonly<Record<string, unknown>> | undefined;
  /** A zod schema, or any Standard Schema. What it outputs is the result. */
  schema?: StandardSchema | undefined;
  /** The host's own operators, from `defineOperator`. */
  operators?: readonly CustomOperator[] | undefined;
  /** The folder that relative paths start from. Default: the working folder. */
  baseDir?: string | undefined;
}
