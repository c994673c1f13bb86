/** Reads settings by their table, for a load and for `tusk check` alike. */
import type { Call, Settings } from "../../evaluate/host/operator.js";
import { conceal } from "../../evaluate/values/secrets.js";
import { type Dict, Handle, isDict, Secret, unwrap, type Value } from "../../evaluate/values/value.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import {
  asBoolean,
  isGroup,
  type SettingField,
  settingOf,
  type SettingsGroup,
  type SettingsTable,
  type SettingType,
  spellingsOf,
} from "./table.js";

/** The words of a directive's messages about its settings. */
export interface Wording {
  wrong(call: Call, key: string, expected: string, written: Value, at: Site): Fault;
  unknown(key: string): string;
  unimplemented?(key: string): string;
}

/** In `tusk check`, stands for a value that is known only when the file is loaded. */
export class Unsettled extends Handle {
  readonly family = "unsettled";

  /** @param possible its value in the only branch that gives it, or the keys that are written beside a spread */
  constructor(readonly possible?: Value) {
    super();
  }

  toData(): Value {
    return null;
  }
}

class NotSettled extends Error {}

/** Undefined if the work fails, or depends on something `Unsettled`. */
export function attempt<T>(work: () => T, report?: (fault: Fault) => void): T | undefined {
  try {
    return work();
  } catch (thrown) {
    if (thrown instanceof Fault) report?.(thrown);
    else if (!(thrown instanceof NotSettled)) throw thrown;
    return undefined;
  }
}

/** The warning for a key that the group lacks. */
export function unknownSetting(wording: Wording, group: SettingsGroup, key: string, at: Site): Diagnostic {
  const { settings, unimplemented = {} } = group;
  if (wording.unimplemented && Object.hasOwn(unimplemented, key)) {
    return warning("ignored-setting", wording.unimplemented(key), at, { hint: unimplemented[key] });
  }
  const known = spellingsOf(settings);
  const hint = didYouMean(key, known) ?? `The settings are ${known.map((name) => `\`${name}\``).join(", ")}.`;
  return warning("ignored-setting", wording.unknown(key), at, { hint });
}

const OBJECT: SettingType<Dict> = { expected: "an object", parse: (value) => (isDict(value) ? value : undefined) };

const warned = new WeakMap<object, Set<string>>();

type FieldValue<S> = S extends SettingField<infer T> ? T : never;
type TableOfGroup<S> = S extends SettingsGroup<infer Inner> ? Inner : never;
/** The reader of a group's settings. */
export type SectionOf<G> = SettingsSection<TableOfGroup<G>>;

/**
 * Reads one object of settings. A value is checked only when it is read, so a wrong setting that is never used fails no
 * load.
 */
export class SettingsSection<T extends SettingsTable = SettingsTable> implements Settings {
  readonly values: Dict;
  readonly siteOf: (...keys: string[]) => Site;

  constructor(
    readonly call: Call,
    private readonly wording: Wording,
    private readonly group: SettingsGroup<T>,
    { values, siteOf }: Settings,
  ) {
    this.values = values;
    this.siteOf = siteOf;
  }

  /** Undefined if it is absent, null or empty text, as from an unset variable. */
  get<K extends keyof T & string>(name: K): FieldValue<T[K]> | undefined {
    const parsed = this.parse(this.keyOf(name), settingOf(this.group, name) as SettingField<FieldValue<T[K]>>);
    return parsed === "" ? undefined : parsed;
  }

  /** The first of its spellings that is set. */
  keyOf(name: keyof T & string): string {
    const { also } = settingOf(this.group, name) as SettingField;
    return [name, ...also].find((key) => this.isSet(key)) ?? name;
  }

  isSet(key: string): boolean {
    return unwrap(this.values.get(key) ?? null) !== null;
  }

  /** Undefined if it is absent, or is a feature that is turned off. The settings inside a secret object stay secret. */
  section<K extends keyof T & string>(key: K): SectionOf<T[K]> | undefined {
    const section = this.inner(key);
    return section?.group.isFeature && section.get("enabled") === false ? undefined : (section as SectionOf<T[K]>);
  }

  /** With the settings that only a branch gives, as if every branch were taken. */
  possible(): SettingsSection<T> {
    const values = new Map(this.values);
    for (const [key, value] of values) if (value instanceof Unsettled) values.set(key, value.possible ?? value);
    return new SettingsSection(this.call, this.wording, this.group, { values, siteOf: this.siteOf });
  }

  /** Warns once in a load. */
  ignore(key: string, message: string, hint?: string): void {
    const { call } = this;
    const at = this.siteOf(key);
    const seen = warned.get(call.host) ?? new Set<string>();
    warned.set(call.host, seen);
    if (seen.size === seen.add(`${at.source.name}:${at.span.start}:${message}`).size) return;
    call.warn("ignored-setting", message, { at, hint, path: undefined });
  }

  /**
   * Warns of the keys, at any depth, that the table lacks.
   * @param report with it, every value is checked too
   */
  review(report?: (fault: Fault) => void): void {
    const possible = this.possible();
    for (const key of this.values.keys()) {
      const setting = settingOf(this.group, key);
      if (!setting) {
        const { message, hint } = unknownSetting(this.wording, this.group, key, this.siteOf(key));
        this.ignore(key, message, hint);
      } else if (isGroup(setting)) {
        const inner = attempt(() => possible.inner(key), report);
        if (!setting.isFeature || attempt(() => inner?.get("enabled")) !== false) inner?.review(report);
      } else if (report) attempt(() => possible.parse(key, setting), report);
    }
  }

  private inner(key: string): SettingsSection | undefined {
    const group = settingOf(this.group, key) as SettingsGroup;
    const written = this.values.get(key) ?? null;
    const isOn = group.isFeature ? asBoolean(unwrap(written)) : undefined;
    if (isOn === false) return undefined;
    const found = isOn ? new Map<string, Value>() : this.parse(key, OBJECT);
    if (!found) return undefined;
    const values = written instanceof Secret ? new Map([...found].map(([name, item]) => [name, conceal(item)])) : found;
    return new SettingsSection(this.call, this.wording, group, {
      values,
      siteOf: (...keys) => this.siteOf(key, ...keys),
    });
  }

  private parse<V>(key: string, { expected, parse, standsAlone }: SettingType<V>): V | undefined {
    const written = this.values.get(key) ?? null;
    if (written instanceof Unsettled) {
      if (standsAlone) return undefined;
      throw new NotSettled();
    }
    const value = unwrap(written);
    const parsed = value === null ? undefined : parse(value);
    if (value === null || parsed !== undefined) return parsed;
    throw this.wording.wrong(this.call, key, expected, written, this.siteOf(key));
  }
}
