/** The state behind `@circuit`. Only circuits whose last call failed take any room. */
import type { Resource } from "../evaluate/host/resources.js";

/** Names may come from users. Beyond this many, the circuit that failed longest ago is forgotten. */
export const MOST_CIRCUITS = 10_000;
export const LONGEST_NAME = 1000;

/** `unknown` means that the call failed through a mistake in the file, which says nothing about the service. */
type Outcome = "success" | "failure" | "unknown";

interface Circuit {
  failures: number;
  /** Present while it is open. */
  openUntil?: number;
  onTrial?: boolean;
}

class Circuits {
  private readonly failing = new Map<string, Circuit>();

  /** A function to tell how the call went, or undefined if the call must not be made. */
  enter(name: string, threshold: number, resetSeconds: number): ((outcome: Outcome) => void) | undefined {
    const found = this.failing.get(name);
    if (found?.onTrial || performance.now() < (found?.openUntil ?? 0)) return undefined;
    const trial = found?.openUntil === undefined ? undefined : found;
    if (trial) trial.onTrial = true;
    return (outcome) => {
      if (trial) trial.onTrial = false;
      const circuit = this.failing.get(name) ?? { failures: 0 };
      const beganBeforeItOpened = circuit.openUntil !== undefined && circuit !== trial;
      if (outcome === "unknown" || beganBeforeItOpened) return;
      this.failing.delete(name);
      if (outcome === "success") return;
      if (++circuit.failures >= threshold || trial) circuit.openUntil = performance.now() + resetSeconds * 1000;
      this.failing.set(name, circuit);
      const [oldest = name] = this.failing.keys();
      if (this.failing.size > MOST_CIRCUITS) this.failing.delete(oldest);
    };
  }
}

export const circuits: Resource<Circuits> = { create: () => new Circuits() };
