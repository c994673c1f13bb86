/** `@progress`: one line that is drawn again in a terminal, and plain lines anywhere else. */
import type { CommandSettings } from "../../directives/cli/schemas.js";
import { printable } from "../../source/render.js";
import { isTerminal, stderr, write } from "../streams.js";

const BAR_WIDTH = 20;
const FRAMES = "|/-\\";
const CLEAR_LINE = "\r\x1b[K";

export class ProgressDisplay {
  private label = "";
  private fraction: number | undefined;
  private lastLine = "";
  private drawnAt = -Infinity;
  private timer: NodeJS.Timeout | undefined;
  private readonly settings: NonNullable<CommandSettings["progress"]>;
  private readonly isLive: boolean;
  private readonly intervalMs: number;

  constructor(settings: CommandSettings["progress"] = {}) {
    this.settings = settings;
    this.isLive = settings.style !== "text" && isTerminal(stderr) && process.env.TERM !== "dumb";
    this.intervalMs = Math.max(10, (settings.update_interval ?? 0.1) * 1000);
  }

  /** Shows a stage. For one of the `stages` setting, its position in that list also sets the fraction. */
  stage(name: string, fill: (text: string) => string): void {
    const stages = Object.entries(this.settings.stages ?? {});
    const index = stages.findIndex(([key]) => key === name);
    this.label = printable(index < 0 ? name : fill(stages[index]?.[1] ?? ""));
    if (index >= 0 && stages.length > 1) this.fraction = index / (stages.length - 1);
    this.show(true);
  }

  advance(fraction: number): void {
    this.fraction = fraction;
    this.show(fraction === 1);
  }

  /** Takes the line away, for other output or at the end. */
  clear(): void {
    if (this.isLive && this.lastLine !== "") write(stderr, CLEAR_LINE);
    if (this.isLive) this.lastLine = "";
  }

  end(): void {
    clearInterval(this.timer);
    this.clear();
  }

  private show(isUrgent: boolean): void {
    if (this.settings.enabled === false) return;
    if (!this.isLive) return this.log();
    this.timer ??= setInterval(() => this.draw(), this.intervalMs).unref();
    if (isUrgent || performance.now() - this.drawnAt >= this.intervalMs) this.draw();
  }

  private log(): void {
    const line = [this.fraction === undefined ? [] : `${Math.floor(this.fraction * 10) * 10}%`, this.label || []]
      .flat()
      .join(" ");
    if (line !== this.lastLine) write(stderr, `${(this.lastLine = line)}\n`);
  }

  private draw(): void {
    const { fraction, label } = this;
    this.drawnAt = performance.now();
    const filled = Math.round((fraction ?? 0) * BAR_WIDTH);
    const hasBar = fraction !== undefined && this.settings.style !== "spinner";
    const sign = hasBar
      ? `[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}]`
      : FRAMES[Math.floor(this.drawnAt / this.intervalMs) % FRAMES.length];
    const line = `${sign}${fraction === undefined ? "" : ` ${Math.floor(fraction * 100)}%`} ${label}`.trimEnd();
    if (line !== this.lastLine)
      write(stderr, CLEAR_LINE + (this.lastLine = line).slice(0, (process.stderr.columns || 80) - 1));
  }
}
