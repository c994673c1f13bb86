/** The directive settings that completion and hover offer. Those that are accepted and do nothing are left out. */
import { DIRECTIVE_SCHEMAS, DIRECTIVE_TABLES, schemasOf } from "../../directives/schemas.js";
import { DELEGATED } from "../../directives/middleware/delegated.js";
import { settingsAt } from "../../directives/settings.js";
import { isGroup, type Setting, settingOf } from "../../operators/settings/table.js";
import { isRoute, isWrapper } from "../../syntax/directive-names.js";

export interface SettingHelp {
  readonly name: string;
  readonly help: string;
}

export interface Forms {
  readonly configures: boolean;
  readonly wraps: boolean;
}

const IF = { name: "if", help: "Evaluated for each request: the wrapper is skipped when it is false." };

/**
 * The settings that may stand below `keys` in a directive's block. Empty where none are known.
 * @param forms which forms the block may still take: configuration, a wrapper, or either
 */
export function settingsOf(
  directive: string,
  keys: readonly string[],
  { configures, wraps }: Forms = { configures: true, wraps: false },
): SettingHelp[] {
  const schemas = schemasOf(directive);
  const all = [
    ...(configures || !schemas ? inTable(DIRECTIVE_TABLES.get(directive), keys) : []),
    ...(schemas && configures ? settingsAt(schemas.configuration, keys) : []),
    ...(schemas && wraps ? settingsAt(schemas.settings, keys) : []),
    ...(schemas && wraps && keys.length === 0 && isWrapper(directive) && directive !== "test" ? [IF] : []),
    ...passedOn(directive, keys),
  ];
  return all.filter(({ name }, at) => all.findIndex((other) => other.name === name) === at);
}

/** Below `auth` and its like, a route or a middleware holds the settings of that directive. */
function passedOn(directive: string, keys: readonly string[]): SettingHelp[] {
  const at = keys.findIndex((key) => DELEGATED.some((name) => name === key));
  const holdsThem = directive === "middleware" ? at >= 0 : isRoute(directive) && at === 0;
  const schemas = holdsThem ? DIRECTIVE_SCHEMAS.get(keys[at] ?? "") : undefined;
  return schemas ? settingsAt(schemas.settings, keys.slice(at + 1)) : [];
}

function inTable(setting: Setting | undefined, [key, ...rest]: readonly string[]): SettingHelp[] {
  if (!setting || !isGroup(setting)) return [];
  if (key !== undefined) return inTable(settingOf(setting, key), rest);
  return Object.entries(setting.settings).flatMap(([name, { help }]) => (help ? { name, help } : []));
}
