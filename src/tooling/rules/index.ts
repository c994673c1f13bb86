import { directivePlacement } from "./directives/placement.js";
import { blockErrors } from "./layers/block-errors.js";
import { computedKinds } from "./layers/computed-kinds.js";
import { imports } from "./layers/imports.js";
import { overrideWarnings } from "./layers/override-warnings.js";
import { cycles } from "./names/cycles.js";
import { unknownKeys } from "./names/unknown-keys.js";
import { unknownMethods } from "./names/unknown-methods.js";
import { unknownNames } from "./names/unknown-names.js";
import { unknownOperators } from "./names/unknown-operators.js";
import { unknownTypes } from "./names/unknown-types.js";
import { controlAsText } from "./pitfalls/control-as-text.js";
import { dollarKeys } from "./pitfalls/dollar-keys.js";
import { dottedWords } from "./pitfalls/dotted-words.js";
import { envBoolean } from "./pitfalls/env-boolean.js";
import { farNames } from "./pitfalls/far-names.js";
import { indexDefault } from "./pitfalls/index-default.js";
import { loopEntries } from "./pitfalls/loop-entries.js";
import { quotedKeys } from "./pitfalls/quoted-keys.js";
import { recordFunction } from "./pitfalls/record-function.js";
import { rulePaths } from "./pitfalls/rule-paths.js";
import { rulesWithoutKeys } from "./pitfalls/rules-without-keys.js";
import { siblingKeys } from "./pitfalls/sibling-keys.js";
import { typeAsText } from "./pitfalls/type-as-text.js";
import { unfilledStrings } from "./pitfalls/unfilled-strings.js";
import { variableNames } from "./pitfalls/variable-names.js";
import { wordCondition } from "./pitfalls/word-condition.js";
import type { CheckRule } from "./rule.js";
import { literalSecret } from "./secrets/literal-secret.js";
import { secretSources } from "./secrets/secret-sources.js";
import { cacheKeys } from "./settings/cache-keys.js";
import { cacheSettings } from "./settings/cache-settings.js";
import { databaseSettings } from "./settings/database-settings.js";
import { sqlInjection } from "./sql/injection.js";
import { sqlNames } from "./sql/names.js";
import { queryWrites } from "./sql/query-writes.js";
import { sortDirection } from "./sql/sort-direction.js";
import { statements } from "./sql/statements.js";
import { sqlValues } from "./sql/values.js";
import { followedCalls } from "./values/followed-calls.js";
import { functionArguments } from "./values/function-arguments.js";
import { handlerOperators } from "./values/handler-operators.js";
import { knownValues } from "./values/known-values.js";
import { missingFiles } from "./values/missing-files.js";
import { neverEqual } from "./values/never-equal.js";
import { operands } from "./values/operands.js";
import { operatorArguments } from "./values/operator-arguments.js";
import { scripts } from "./values/scripts.js";

export const RULES: readonly CheckRule[] = [
  blockErrors,
  imports,
  unknownNames,
  unknownTypes,
  followedCalls,
  unknownKeys,
  unknownOperators,
  operatorArguments,
  functionArguments,
  knownValues,
  operands,
  cycles,
  sqlInjection,
  statements,
  scripts,
  handlerOperators,
  literalSecret,
  secretSources,
  envBoolean,
  overrideWarnings,
  controlAsText,
  dollarKeys,
  dottedWords,
  farNames,
  rulesWithoutKeys,
  indexDefault,
  loopEntries,
  recordFunction,
  typeAsText,
  wordCondition,
  computedKinds,
  rulePaths,
  unknownMethods,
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
  directivePlacement,
  cacheSettings,
  cacheKeys,
  databaseSettings,
];
