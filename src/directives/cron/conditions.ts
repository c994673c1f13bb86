/** `conditions`: an expression, or named probes that are measured before each run. */
import { statfsSync } from "node:fs";
import os from "node:os";
import type { Activation } from "../../evaluate/run/run.js";
import { done, type Step } from "../../evaluate/run/task.js";
import { Callable, describeType, isNumeric, unwrap } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { eachCondition, isMet } from "../condition.js";
import type { Declared } from "../directive.js";
import type { Runtime } from "../runtime.js";
import { parseComparison, type ProbeComparison } from "./comparison.js";
import type { JobSettings } from "./schemas.js";

export interface JobCondition {
  readonly name: string;
  /** @param sinceSuccess in seconds; Infinity if the job has never succeeded */
  holds(activation: Activation, sinceSuccess: number): Step<boolean>;
}

type Probe = Partial<Record<ProbeComparison["unit"], (folder: string, sinceSuccess: number) => number>>;

const LAST_SUCCESS: Probe = { seconds: (_, sinceSuccess) => sinceSuccess };
const PROBES: ReadonlyMap<string, Probe> = new Map<string, Probe>(
  Object.entries({
    disk_space: {
      bytes: (folder: string) => statfsSync(folder).bavail * statfsSync(folder).bsize,
      percent: (folder: string) => (100 * statfsSync(folder).bavail) / statfsSync(folder).blocks,
    },
    free_memory: { bytes: () => os.freemem(), percent: () => (100 * os.freemem()) / os.totalmem() },
    system_load: {
      number: () => os.loadavg()[0] ?? 0,
      percent: () => (100 * (os.loadavg()[0] ?? 0)) / os.availableParallelism(),
    },
    last_success: LAST_SUCCESS,
    last_backup: LAST_SUCCESS,
  }),
);

export function conditionsOf(
  runtime: Pick<Runtime, "findHandler">,
  { settings, siteOf }: Declared<JobSettings>,
): JobCondition[] {
  return Object.entries(settings.conditions ?? {}).map(([name, written]): JobCondition => {
    if (typeof written === "boolean") return { name, holds: () => done(written) };
    if (!(written instanceof Callable))
      return {
        name,
        holds: probeOf(runtime, name, parseComparison(written) as ProbeComparison, siteOf("conditions", name)),
      };
    return {
      name,
      *holds(activation) {
        for (const each of eachCondition(written))
          if (!isMet(yield* each.call([], activation), siteOf("conditions", name))) return false;
        return true;
      },
    };
  });
}

/** A function of that name wins over a built-in probe. */
function probeOf(
  runtime: Pick<Runtime, "findHandler">,
  name: string,
  comparison: ProbeComparison,
  site: Site,
): JobCondition["holds"] {
  const own = runtime.findHandler(name, site);
  if (own) {
    return function* (activation) {
      const measured = unwrap(yield* own.call([], activation));
      if (isNumeric(measured)) return comparison.holds(Number(measured));
      throw Fault.at("type", `The probe \`${name}\` must give a number, not ${describeType(measured)}`, site);
    };
  }
  const probe = PROBES.get(name);
  const measure = probe?.[comparison.unit];
  if (measure) return (_, sinceSuccess) => done(comparison.holds(measure(site.source.folder, sinceSuccess)));
  if (probe) throw Fault.at("directive", `\`${name}\` is measured in ${Object.keys(probe).join(" or ")}`, site);
  throw Fault.at("directive", `The probe \`${name}\` is not implemented`, site, {
    hint: `Define a function of that name that gives a number. The built-in probes: ${[...PROBES.keys()].join(", ")}.`,
  });
}
