/** `#cache { warming }`: functions of the file that are called once, after the first load, to fill the cache. */
import type { Call, Settings } from "../../evaluate/operator.js";
import type { Resource } from "../../evaluate/resources.js";
import type { Step } from "../../evaluate/task.js";
import { Callable, unwrap } from "../../evaluate/value.js";
import { Fault } from "../../source/fault.js";
import { configurationOf } from "./configuration.js";
import { isMistake } from "./read-through.js";
import { asString, feature, ignore, listOf, section, setting, warnOfIgnoredSettings } from "./settings.js";

const SOURCES_HINT = "`data_sources` lists functions of the file, which call `@cache` for the keys to fill.";
const NO_SCHEDULE = "The cache is warmed only at start.";
const UNIMPLEMENTED = { patterns: SOURCES_HINT, schedule: NO_SCHEDULE };

const progress: Resource<{ isWarm: boolean }> = { create: () => ({ isWarm: false }) };

/** It also reads the whole of `#cache`, so a setting that does nothing is reported even if nothing is cached. */
export function* warmAtStart(call: Call): Step<void> {
  const { settings } = yield* configurationOf(call);
  const sources: [Callable, Settings][] = [];
  for (const part of startupSettings(call, settings)) {
    for (const source of yield* sourcesOf(call, part)) sources.push([source, part]);
  }
  const state = call.host.resources.get(progress);
  if (state.isWarm) return;
  for (const [source, part] of sources) {
    try {
      yield* call.invoke(source, []);
    } catch (thrown) {
      if (!(thrown instanceof Fault) || isMistake(thrown)) throw thrown;
      if (thrown.diagnostics.some(({ code }) => code === "limit")) throw thrown;
      call.warn("cache", `Warming the cache failed: ${thrown.message}`, { at: part.siteOf("data_sources") });
    }
  }
  state.isWarm = true;
}

function startupSettings(call: Call, directive: Settings): Settings[] {
  const warming = feature(call, directive, "warming");
  if (!warming) return [];
  warnOfIgnoredSettings(call, warming, ["enabled", "data_sources", "strategies"], UNIMPLEMENTED);
  const strategies = section(call, warming, "strategies");
  if (!strategies) return [warming];
  warnOfIgnoredSettings(call, strategies, ["startup", "scheduled"]);
  if (feature(call, strategies, "scheduled")) {
    const message = "The cache setting `scheduled` is not implemented, so it is ignored";
    ignore(call, strategies, "scheduled", message, NO_SCHEDULE);
  }
  const startup = feature(call, strategies, "startup");
  if (startup) warnOfIgnoredSettings(call, startup, ["enabled", "data_sources"], UNIMPLEMENTED);
  return startup ? [warming, startup] : [warming];
}

function* sourcesOf(call: Call, settings: Settings): Step<Callable[]> {
  const parse = listOf((item) => (item instanceof Callable ? item : asString(item)));
  const sources: Callable[] = [];
  const written = setting(call, settings, "data_sources", "a list of functions or their names", parse) ?? [];
  for (const [index, item] of written.entries()) {
    const source = typeof item === "string" ? unwrap((yield* call.lookup(item))?.value ?? null) : item;
    if (source instanceof Callable) sources.push(source);
    else {
      const message = `Item ${index + 1} of \`data_sources\` names no function, so it is ignored`;
      ignore(call, settings, "data_sources", message, SOURCES_HINT);
    }
  }
  return sources;
}
