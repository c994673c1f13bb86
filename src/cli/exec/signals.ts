/**
 * Passes signals on to a program, each once. The program shares our process group so that it keeps the terminal. It
 * therefore already gets a signal that is sent to the group, such as Ctrl-C, and must not get it twice. Node does not
 * tell where a signal was sent, so an idle `cat` in the group acts as a witness: a signal to the group ends it, and a
 * signal to us alone does not.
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

  /**
   * Tells whether a signal ended the witness. A process with a fatal signal pending cannot echo, so no timer is needed.
   */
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
  /**
   * The signals that ended a witness, and whose own handler has not run yet. Another signal's handler may find the
   * witness dead first.
   */
  private readonly sentToGroup = new Set<Signal>();

  constructor(private readonly send: (signal: Signal) => void) {
    for (const signal of RELAYED) {
      this.listeners.set(signal, () => void (this.queue = this.queue.then(() => this.relay(signal))));
    }
    // SIGWINCH does not end the witness. A terminal sends it to the group, so it is relayed only without one. Some
    // servers are stopped with it.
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
