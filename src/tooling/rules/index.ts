import { argumentsFit } from "./arguments.js";
import { cycles } from "./cycles.js";
import { directives } from "./directives.js";
import { envBoolean } from "./env-boolean.js";
import { imports } from "./imports.js";
import { knownValues } from "./known-values.js";
import { literalSecret } from "./literal-secret.js";
import type { Rule } from "./rule.js";
import { sql } from "./sql.js";
import { unknownKeys } from "./unknown-keys.js";
import { unknownNames } from "./unknown-names.js";
import { unknownOperators } from "./unknown-operators.js";

export const RULES: readonly Rule[] = [
  imports,
  unknownNames,
  unknownKeys,
  unknownOperators,
  argumentsFit,
  knownValues,
  cycles,
  sql,
  literalSecret,
  envBoolean,
  directives,
];
