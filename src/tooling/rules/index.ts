import { argumentsFit } from "./arguments.js";
import { cacheKeys } from "./cache-keys.js";
import { cacheSettings } from "./cache-settings.js";
import { computedKinds } from "./computed-kinds.js";
import { controlAsText } from "./control-as-text.js";
import { cycles } from "./cycles.js";
import { databaseSettings } from "./database-settings.js";
import { directives } from "./directives.js";
import { dollarKeys } from "./dollar-keys.js";
import { dottedWords } from "./dotted-words.js";
import { envBoolean } from "./env-boolean.js";
import { farNames } from "./far-names.js";
import { followedCalls } from "./followed-calls.js";
import { idleRules } from "./idle-rules.js";
import { imports } from "./imports.js";
import { indexDefault } from "./index-default.js";
import { knownValues } from "./known-values.js";
import { layers } from "./layers.js";
import { literalSecret } from "./literal-secret.js";
import { loopEntries } from "./loop-entries.js";
import { looseMethods } from "./loose-methods.js";
import { missingFiles } from "./missing-files.js";
import { neverEqual } from "./never-equal.js";
import { operands } from "./operands.js";
import { ownArguments } from "./own-arguments.js";
import { providedOperators } from "./provided.js";
import { queryWrites } from "./query-writes.js";
import { quotedKeys } from "./quoted-keys.js";
import { recordFunction } from "./record-function.js";
import type { Rule } from "./rule.js";
import { scripts } from "./scripts.js";
import { secretSources } from "./secret-sources.js";
import { rulePaths } from "./rule-paths.js";
import { siblingKeys } from "./sibling-keys.js";
import { sortDirection } from "./sort-direction.js";
import { sql } from "./sql.js";
import { sqlNames } from "./sql-names.js";
import { sqlValues } from "./sql-values.js";
import { statements } from "./statements.js";
import { surprises } from "./surprises.js";
import { typeAsText } from "./type-as-text.js";
import { unfilledStrings } from "./unfilled-strings.js";
import { unknownKeys } from "./unknown-keys.js";
import { unknownNames } from "./unknown-names.js";
import { unknownOperators } from "./unknown-operators.js";
import { unknownTypes } from "./unknown-types.js";
import { variableNames } from "./variable-names.js";
import { wordCondition } from "./word-condition.js";

export const RULES: readonly Rule[] = [
  layers,
  imports,
  unknownNames,
  unknownTypes,
  followedCalls,
  unknownKeys,
  unknownOperators,
  argumentsFit,
  ownArguments,
  knownValues,
  operands,
  cycles,
  sql,
  statements,
  scripts,
  providedOperators,
  literalSecret,
  secretSources,
  envBoolean,
  surprises,
  controlAsText,
  dollarKeys,
  dottedWords,
  farNames,
  idleRules,
  indexDefault,
  loopEntries,
  recordFunction,
  typeAsText,
  wordCondition,
  computedKinds,
  rulePaths,
  looseMethods,
  missingFiles,
  quotedKeys,
  siblingKeys,
  neverEqual,
  sortDirection,
  sqlNames,
  sqlValues,
  queryWrites,
  unfilledStrings,
  variableNames,
  directives,
  cacheSettings,
  cacheKeys,
  databaseSettings,
];
