/**
 * How to declare the settings that operators read during a load. A load, `tusk check` and completion all read such a
 * table. It is plain data and no zod schema, so that a file with `#cache` or `#database` starts without zod.
 */
import { isList, unwrap, type Value } from "../../evaluate/values/value.js";
import { parseDuration, parseSize } from "../../source/units.js";

export interface SettingType<T> {
  /** The words after "must be" in the error for a wrong value. */
  readonly expected: string;
  /** Undefined for a wrong value. */
  readonly parse: (value: Value) => T | undefined;
  /** No other setting depends on it, so a check that does not know its value can go on without it. */
  readonly standsAlone?: boolean;
}

export interface SettingField<T = unknown> extends SettingType<T> {
  /** Completion leaves out a setting that has none. */
  readonly help: string | undefined;
  /** Other spellings. The first that is set counts. */
  readonly also: readonly string[];
}

export type SettingsTable = Readonly<Record<string, Setting>>;

export interface SettingsGroup<Settings extends SettingsTable = SettingsTable> {
  readonly help: string | undefined;
  readonly settings: Settings;
  /** The setting that applies to every key, when the user chooses the keys, as under `stores`. */
  readonly each?: Setting;
  /** It may be written as `true` or `false`, and `enabled: false` turns it off. */
  readonly isFeature?: boolean;
  /** Settings that are known and do nothing, each with what happens instead. */
  readonly unimplemented?: Readonly<Record<string, string>> | undefined;
}

export type Setting = SettingField | SettingsGroup;

export function field<T>(kind: SettingType<T>, help: string | undefined, ...also: string[]): SettingField<T> {
  return { ...kind, help, also };
}

export function group<Settings extends SettingsTable>(
  help: string | undefined,
  settings: Settings,
  unimplemented?: SettingsGroup["unimplemented"],
): SettingsGroup<Settings> {
  return { help, settings, unimplemented };
}

export function feature<Settings extends SettingsTable>(
  help: string | undefined,
  settings: Settings,
  unimplemented?: SettingsGroup["unimplemented"],
): SettingsGroup<Settings & { enabled: SettingField<boolean> }> {
  const enabled = field(FLAG, "`false` turns this off.");
  return { help, settings: { enabled, ...settings }, unimplemented, isFeature: true };
}

export function named<Each extends Setting>(help: string, each: Each): SettingsGroup<Record<string, Each>> {
  return { help, settings: {}, each };
}

export function isGroup(setting: Setting): setting is SettingsGroup {
  return "settings" in setting;
}

/** Every spelling that a table accepts. */
export function spellingsOf(table: SettingsTable): string[] {
  return Object.entries(table).flatMap(([name, setting]) => [name, ...(isGroup(setting) ? [] : setting.also)]);
}

/** The setting that a key stands for, in any of its spellings. */
export function settingOf({ settings, each }: SettingsGroup, key: string): Setting | undefined {
  if (Object.hasOwn(settings, key)) return settings[key];
  return Object.values(settings).find((setting) => !isGroup(setting) && setting.also.includes(key)) ?? each;
}

export const TEXT: SettingType<string> = { expected: "a string", parse: asString };
export const TEXTS: SettingType<string[]> = { expected: "a string or a list of strings", parse: listOf(asString) };
export const FLAG: SettingType<boolean> = { expected: "true or false", parse: asBoolean };
/** In seconds. */
export const DURATION: SettingType<number> = {
  expected: 'a duration such as "5m"',
  parse: parseDuration,
  standsAlone: true,
};
/** In bytes. */
export const SIZE: SettingType<number> = { expected: 'a size such as "1KB"', parse: parseSize, standsAlone: true };
export const ANYTHING: SettingType<Value> = { expected: "a value", parse: (value) => value, standsAlone: true };

export function wholeNumber(min: number, max = Infinity): SettingType<number> {
  return {
    expected: max === Infinity ? `a whole number from ${min}` : `a whole number from ${min} to ${max}`,
    parse(value) {
      const number = asWhole(value);
      return number !== undefined && number >= min && number <= max ? number : undefined;
    },
    standsAlone: true,
  };
}

/** Parses a list. A single value counts as a list of one item. */
export function listOf<T>(parse: (value: Value) => T | undefined): (value: Value) => T[] | undefined {
  return (value) => {
    const items = (isList(value) ? value : [value]).map((item) => parse(unwrap(item)));
    return items.every((item) => item !== undefined) ? items : undefined;
  };
}

export function asString(value: Value): string | undefined {
  return typeof value === "string" ? value : undefined;
}

/** Digits in a string count too, since that is what `@env` gives. */
export function asWhole(value: unknown): number | undefined {
  const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isSafeInteger(number) && number >= 0 ? number : undefined;
}

export function asBoolean(value: Value): boolean | undefined {
  if (value === "true" || value === "false") return value === "true";
  return typeof value === "boolean" ? value : undefined;
}
