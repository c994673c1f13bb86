/** Each `#name { … }` of a served document, with every setting where its feature reads it. */
import type { ZodType } from "zod";
import type { Declared } from "../directives/directive.js";
import { middlewareSchemas, type MiddlewareSettings } from "../directives/middleware/schemas.js";
import { unknownGuard } from "../directives/no-effect/unknown-guards.js";
import { normaliseSettings, type UncheckedSettings, withProviders } from "../directives/normalise-settings.js";
import type { WebConfiguration } from "../directives/routes/web-schema.js";
import type { Runtime } from "../directives/runtime.js";
import { isSettings, settingsData } from "../directives/settings.js";
import { isDict, type Value } from "../evaluate/values/value.js";
import type { EvaluatedDirectives } from "../load/evaluated-directives.js";
import { Fault } from "../source/fault.js";

export class ServedConfiguration {
  private readonly written = new Map<string, Declared>();

  constructor(
    private readonly runtime: Runtime,
    { configuration }: EvaluatedDirectives,
  ) {
    const providers: UncheckedSettings[] = [];
    for (const [name, { settings: values, siteOf }] of configuration) {
      const { providers: own, ...shaped } = normaliseSettings(name, { settings: settingsData(values), siteOf });
      this.written.set(name, { name, args: [], values, ...shaped });
      providers.push(...own);
    }
    const [first] = providers;
    if (!first) return;
    const auth = this.written.get("auth") ?? { name: "auth", args: [], settings: {}, siteOf: () => first.siteOf() };
    this.written.set("auth", { ...auth, ...withProviders(auth, providers) });
  }

  refuseUnknownGuards(isKnown: (name: string) => boolean): void {
    const found = [...this.written].flatMap(([name, each]) => (isKnown(name) ? [] : (unknownGuard(name, each) ?? [])));
    for (const each of found) if (each.severity === "warning") this.runtime.host.warn(each);
    Fault.throwAny(found.flatMap((each) => (each.severity === "error" ? Fault.of(each) : [])));
  }

  has(name: string): boolean {
    return this.written.has(name);
  }

  /** It has its defaults if the document lacks it. */
  read<Settings>(name: string, schema: ZodType<Settings>): Declared<Settings> {
    const { runtime } = this;
    const absent = { name, args: [], settings: {}, siteOf: () => runtime.version.session.siteOf([]) };
    return runtime.declareData(this.written.get(name) ?? absent, schema);
  }

  /** `middleware` of `#web { … }`. An object is a group's settings, and anything else the names of middleware. */
  middlewareOf({
    settings: { middleware },
    values,
    siteOf,
  }: Declared<WebConfiguration>): Declared<MiddlewareSettings> | undefined {
    if (middleware === undefined || middleware === false) return undefined;
    const own = values?.get("middleware");
    const group: Declared = {
      name: "middleware",
      args: isSettings(middleware) ? [] : ([middleware].flat() as Value[]),
      settings: isSettings(middleware) ? middleware : {},
      ...(isDict(own) && { values: own }),
      siteOf: (...keys) => siteOf("middleware", ...keys),
    };
    return this.runtime.declareData(group, middlewareSchemas.settings);
  }
}
