/** `#cache { warming }`: functions of the file that are called to fill the cache, after the first load or on a schedule. */
import type { Call, Settings } from "../../evaluate/host/operator.js";
import type { Resource } from "../../evaluate/host/resources.js";
import type { Step } from "../../evaluate/run/task.js";
import { Callable, unwrap } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { SectionOf } from "../settings/section.js";
import { configurationOf } from "./configuration.js";
import { isMistake } from "./read-through.js";
import { type AT_START, CACHE, readAs, SOURCES_HINT } from "./settings.js";

type WarmingSection = SectionOf<typeof AT_START>;

const progress: Resource<{ isWarm: boolean }> = { create: () => ({ isWarm: false }) };

/** It also reads the whole of `#cache`, so a setting that does nothing is reported even if nothing is cached. */
export function* warmAtStart(call: Call): Step<void> {
  const { settings } = yield* configurationOf(call);
  const sources: [Callable, Settings][] = [];
  for (const part of warmingSections(call, settings, "startup")) {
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
  for (const settings of warmingSections(call, (yield* configurationOf(call)).settings, "scheduled")) {
    if (settings.values.has("schedule")) found.push({ settings, sources: yield* sourcesOf(call, settings) });
  }
  return found;
}

/** The `warming` section, and the section of this strategy inside it, if there is one. */
export function warmingSections(call: Call, directive: Settings, strategy: "startup" | "scheduled"): WarmingSection[] {
  const warming = readAs(call, CACHE, directive).section("warming");
  if (!warming) return [];
  const strategies = warming.section("strategies");
  const [startup, scheduled] = [strategies?.section("startup"), strategies?.section("scheduled")];
  if (scheduled && !scheduled.values.has("schedule"))
    strategies?.ignore("scheduled", "`scheduled` has no `schedule`, so it is ignored");
  const part = strategy === "startup" ? startup : scheduled;
  return part ? [warming, part] : [warming];
}

export function ignoreSource(part: WarmingSection, index: number): void {
  part.ignore(
    "data_sources",
    `Item ${index + 1} of \`data_sources\` names no function, so it is ignored`,
    SOURCES_HINT,
  );
}

function* sourcesOf(call: Call, part: WarmingSection): Step<Callable[]> {
  const sources: Callable[] = [];
  const written = part.get("data_sources") ?? [];
  for (const [index, item] of written.entries()) {
    const source = typeof item === "string" ? unwrap((yield* call.lookup(item))?.value ?? null) : item;
    if (source instanceof Callable) sources.push(source);
    else ignoreSource(part, index);
  }
  return sources;
}
