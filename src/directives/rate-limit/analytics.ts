/** `analytics`: metrics, the clients that are refused most, and alerts. All are for this process alone. */
import { metricRegistry } from "../../operators/metric-registry.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import type { AppContext, Declared } from "../directive.js";
import { alertChannels, sendAlert } from "../sending/alerts.js";
import { checkGrants } from "../sending/channel.js";
import type { RateLimitConfiguration } from "./schemas.js";

const MOST_CLIENTS = 1000;
const OFFENDERS_SHOWN = 10;

export type Observer = (limit: string, client: string, isAllowed: boolean) => void;

/** Counts the refusals in one window of time, which starts at the first refusal. */
class Refusals {
  total = 0;
  private readonly byClient = new Map<string, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly log: AppContext["log"]) {}

  /** @param client undefined if offenders are not wanted */
  add(client: string | undefined, seconds: number): void {
    this.timer ??= setTimeout(() => this.end(), Math.min(seconds * 1000, LONGEST_TIMER_MS)).unref();
    this.total++;
    if (client === undefined) return;
    const count = this.byClient.get(client) ?? 0;
    if (count > 0 || this.byClient.size < MOST_CLIENTS) return void this.byClient.set(client, count + 1);
    // The Misra-Gries algorithm: the clients that are refused most stay in the map, however many others there are.
    for (const [other, n] of this.byClient) {
      if (n > 1) this.byClient.set(other, n - 1);
      else this.byClient.delete(other);
    }
  }

  end(): void {
    const worst = [...this.byClient].sort((a, b) => b[1] - a[1]).slice(0, OFFENDERS_SHOWN);
    const offenders = worst.map(([client, refused]) => ({ client, refused }));
    if (offenders.length > 0) this.log.info("The clients most often over a rate limit", { offenders });
    clearTimeout(this.timer);
    this.timer = undefined;
    this.total = 0;
    this.byClient.clear();
  }
}

export function addToMetric({ host }: AppContext, name: string, limit: string, amount: number): void {
  const registry = host.resources.get(metricRegistry);
  if ((registry.kindOf(name) ?? "counter") === "counter") {
    registry.record("counter", name, new Map([["limit", limit]]), amount);
  }
}

export function observerOf(app: AppContext, configuration: Declared<RateLimitConfiguration>): Observer | undefined {
  const { analytics } = configuration.settings;
  if (!analytics || analytics.enabled === false) return undefined;
  const { metrics = { requests_per_second: true, blocked_requests: true }, alerts } = analytics;
  const window = alerts?.window ?? 60;
  const channels = alertChannels(app, alerts, (...keys) => configuration.siteOf("analytics", "alerts", ...keys));
  checkGrants(app.host, channels);
  const refusals = app.keepAcrossReloads(
    "rate_limit refusals",
    () => new Refusals(app.log),
    (each) => each.end(),
  );

  return (limit, client, isAllowed) => {
    if (metrics.requests_per_second) addToMetric(app, "rate_limit_requests_total", limit, 1);
    if (isAllowed) return;
    if (metrics.blocked_requests) addToMetric(app, "rate_limit_blocked_total", limit, 1);
    refusals.add(metrics.top_offenders ? client : undefined, window);
    if (refusals.total !== alerts?.threshold) return;
    const alert = { refused: refusals.total, window, limit };
    app.log.warn("Many requests are over a rate limit", alert);
    const text = `${alert.refused} requests were over a rate limit within ${window} seconds. The last was for ${limit}.`;
    void sendAlert(app, channels, { subject: "Many requests are over a rate limit", text, fields: alert });
  };
}
