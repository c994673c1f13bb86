/** `#cache { warming }`: functions of the file that are called to fill the cache, after the first load or on a schedule. */
import type { Call, Settings } from "../../evaluate/operator.js";
import type { Resource } from "../../evaluate/resources.js";
import type { Step } from "../../evaluate/task.js";
import { Callable, unwrap } from "../../evaluate/value.js";
import { Fault } from "../../source/fault.js";
import { configurationOf } from "./configuration.js";
import { isMistake } from "./read-through.js";
import { asString, feature, ignore, listOf, section, setting, warnOfIgnoredSettings } from "./settings.js";

const SOURCES_HINT = "`data_sources` lists functions of the file, which call `@cache` for the keys to fill.";
const UNIMPLEMENTED = { patterns: SOURCES_HINT };

const progress: Resource<{ isWarm: boolean }> = { create: () => ({ isWarm: false }) };

/** It also reads the whole of `#cache`, so a setting that does nothing is reported even if nothing is cached. */
export function* warmAtStart(call: Call): Step<void> {
  const { settings } = yield* configurationOf(call);
  const sources: [Callable, Settings][] = [];
  for (const part of partsOf(call, settings, "startup")) {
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

/** The parts of `warming` that have a `schedule`, which the scheduler of jobs runs. */
export function* scheduledWarming(call: Call): Step<{ settings: Settings; sources: Callable[] }[]> {
  const found = [];
  for (const settings of partsOf(call, (yield* configurationOf(call)).settings, "scheduled")) {
    if (settings.values.has("schedule")) found.push({ settings, sources: yield* sourcesOf(call, settings) });
  }
  return found;
}

/** `warming` itself, and one of its strategies. */
function partsOf(call: Call, directive: Settings, strategy: "startup" | "scheduled"): Settings[] {
  const warming = feature(call, directive, "warming");
  if (!warming) return [];
  warnOfIgnoredSettings(call, warming, ["enabled", "data_sources", "schedule", "strategies"], UNIMPLEMENTED);
  const strategies = section(call, warming, "strategies");
  if (!strategies) return [warming];
  warnOfIgnoredSettings(call, strategies, ["startup", "scheduled"]);
  const [startup, scheduled] = [feature(call, strategies, "startup"), feature(call, strategies, "scheduled")];
  if (startup) warnOfIgnoredSettings(call, startup, ["enabled", "data_sources"], UNIMPLEMENTED);
  if (scheduled) warnOfIgnoredSettings(call, scheduled, ["enabled", "data_sources", "schedule"], UNIMPLEMENTED);
  if (scheduled && !scheduled.values.has("schedule"))
    ignore(call, strategies, "scheduled", "`scheduled` has no `schedule`, so it is ignored");
  const part = strategy === "startup" ? startup : scheduled;
  return part ? [warming, part] : [warming];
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
