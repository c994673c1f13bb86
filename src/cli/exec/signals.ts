/**
 * Passes signals on to a program, each once. The program shares our process group, so that it keeps the terminal, and
 * so it gets by itself what is sent to the group, as Ctrl-C is. Node does not tell where a signal was sent. A witness
 * does: an idle `cat` in the same group, which a signal to the group ends and a signal to us alone does not.
 */
import { spawn } from "node:child_process";
import { isatty } from "node:tty";

type Signal = NodeJS.Signals;

const RELAYED: readonly Signal[] = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGALRM"];
const FROM_KEYBOARD: readonly Signal[] = ["SIGINT", "SIGQUIT"];

class Witness {
  private readonly process = spawn("/bin/cat", { cwd: "/", env: {}, stdio: ["pipe", "pipe", "ignore"] });
  private readonly ended = new Promise<Signal | "absent">((resolve) => {
    this.process.on("error", () => resolve("absent")).on("exit", (_, signal) => resolve(signal ?? "absent"));
  });

  constructor() {
    this.process.stdin.on("error", () => {});
  }

  /** A process that has been sent a fatal signal cannot echo any more, so no timer is needed. */
  fate(): Promise<Signal | "alive" | "absent"> {
    const echo = new Promise<"alive">((resolve) => this.process.stdout.once("data", () => resolve("alive")));
    this.process.stdin.write("?");
    return Promise.race([this.ended, echo]);
  }

  close(): void {
    this.process.stdin.destroy();
  }
}

export class SignalRelay {
  private readonly hasTerminal = [0, 1, 2].some((descriptor) => isatty(descriptor));
  private readonly listeners = new Map<Signal, () => void>();
  private witness: Witness | undefined = new Witness();
  private queue = Promise.resolve();
  /** What the group was sent. We may hear of it only after another signal, which found the witness dead. */
  private readonly sentToGroup = new Set<Signal>();

  constructor(private readonly send: (signal: Signal) => void) {
    for (const signal of RELAYED) {
      this.listeners.set(signal, () => void (this.queue = this.queue.then(() => this.relay(signal))));
    }
    // No witness dies of this one. A terminal sends it to the group, and some servers are stopped with it.
    if (!this.hasTerminal) this.listeners.set("SIGWINCH", () => send("SIGWINCH"));
    for (const [signal, listener] of this.listeners) process.on(signal, listener);
  }

  close(): void {
    for (const [signal, listener] of this.listeners) process.off(signal, listener);
    this.witness?.close();
    this.witness = undefined;
  }

  private async relay(signal: Signal): Promise<void> {
    const fate = await this.witness?.fate();
    if (!this.witness) return;
    if (fate !== undefined && fate !== "alive" && fate !== "absent") {
      this.sentToGroup.add(fate);
      this.witness = new Witness();
    }
    const hasArrived =
      this.sentToGroup.delete(signal) || (fate === "absent" && this.hasTerminal && FROM_KEYBOARD.includes(signal));
    if (!hasArrived) this.send(signal);
  }
}
