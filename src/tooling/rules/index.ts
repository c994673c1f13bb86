import { argumentsFit } from "./values/operator-arguments.js";
import { cacheKeys } from "./settings/cache-keys.js";
import { cacheSettings } from "./settings/cache-settings.js";
import { computedKinds } from "./layers/computed-kinds.js";
import { controlAsText } from "./pitfalls/control-as-text.js";
import { cycles } from "./names/cycles.js";
import { databaseSettings } from "./settings/database-settings.js";
import { directives } from "./directives/placement.js";
import { dollarKeys } from "./pitfalls/dollar-keys.js";
import { dottedWords } from "./pitfalls/dotted-words.js";
import { envBoolean } from "./pitfalls/env-boolean.js";
import { farNames } from "./pitfalls/far-names.js";
import { followedCalls } from "./values/followed-calls.js";
import { idleRules } from "./pitfalls/rules-without-keys.js";
import { imports } from "./layers/imports.js";
import { indexDefault } from "./pitfalls/index-default.js";
import { knownValues } from "./values/known-values.js";
import { layers } from "./layers/block-errors.js";
import { literalSecret } from "./secrets/literal-secret.js";
import { loopEntries } from "./pitfalls/loop-entries.js";
import { looseMethods } from "./names/unknown-methods.js";
import { missingFiles } from "./values/missing-files.js";
import { neverEqual } from "./values/never-equal.js";
import { operands } from "./values/operands.js";
import { ownArguments } from "./values/function-arguments.js";
import { providedOperators } from "./values/handler-operators.js";
import { queryWrites } from "./sql/query-writes.js";
import { quotedKeys } from "./pitfalls/quoted-keys.js";
import { recordFunction } from "./pitfalls/record-function.js";
import type { Rule } from "./rule.js";
import { scripts } from "./values/scripts.js";
import { secretSources } from "./secrets/secret-sources.js";
import { rulePaths } from "./pitfalls/rule-paths.js";
import { siblingKeys } from "./pitfalls/sibling-keys.js";
import { sortDirection } from "./sql/sort-direction.js";
import { sql } from "./sql/injection.js";
import { sqlNames } from "./sql/names.js";
import { sqlValues } from "./sql/values.js";
import { statements } from "./sql/statements.js";
import { surprises } from "./layers/surprises.js";
import { typeAsText } from "./pitfalls/type-as-text.js";
import { unfilledStrings } from "./pitfalls/unfilled-strings.js";
import { unknownKeys } from "./names/unknown-keys.js";
import { unknownNames } from "./names/unknown-names.js";
import { unknownOperators } from "./names/unknown-operators.js";
import { unknownTypes } from "./names/unknown-types.js";
import { variableNames } from "./pitfalls/variable-names.js";
import { wordCondition } from "./pitfalls/word-condition.js";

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
