/** `adaptive`: each factor scores a request from 0 to 1, and their weighted mean scales its limit. */
import { unwrap } from "../../evaluate/values/value.js";
import type { Exchange, Identity } from "../directive.js";
import type { Quota } from "./counter.js";
import type { RateLimitConfiguration } from "./schemas.js";

type Factors = NonNullable<NonNullable<RateLimitConfiguration["adaptive"]>["factors"]>;
type Score = (exchange: Exchange, identity: Identity | undefined) => number;

export interface Adaptive {
  readonly dependsOnCaller: boolean;
  readonly scale: Score;
}

const SIMPLE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);

export function adaptiveOf(
  { adaptive }: RateLimitConfiguration,
  options: { readonly now?: Date | undefined; readonly timezone?: string | undefined },
): Adaptive | undefined {
  if (!adaptive?.factors || adaptive.enabled === false) return undefined;
  const { user_reputation: user, time_of_day: time, request_complexity: request } = adaptive.factors;
  const scores: [number, Score][] = [];
  if (user) scores.push([user.weight, reputation(user)]);
  if (time) scores.push([time.weight, timeOfDay(time, options.timezone ?? "UTC", () => options.now ?? new Date())]);
  if (request) {
    const { simple, complex } = request;
    const score: Score = ({ method }) => (SIMPLE_METHODS.has(method) ? simple : complex) / Math.max(simple, complex);
    scores.push([request.weight, score]);
  }
  const total = scores.reduce((sum, [weight]) => sum + weight, 0);
  if (total === 0) return undefined;
  return {
    dependsOnCaller: user !== undefined,
    scale: (exchange, identity) =>
      scores.reduce((sum, [weight, score]) => sum + weight * score(exchange, identity), 0) / total,
  };
}

export function scaled(quota: Quota, scale: number): Quota {
  if (scale === 1) return quota;
  const part = (whole: number): number => Math.max(1, Math.round(whole * scale));
  return { ...quota, requests: part(quota.requests), capacity: part(quota.capacity) };
}

function reputation({ thresholds, claim }: NonNullable<Factors["user_reputation"]>): Score {
  const byName = new Map(Object.entries(thresholds));
  const levels = [...byName.values()].sort((a, b) => b - a);
  return (_, identity) => {
    const held = unwrap(identity?.user.get(claim) ?? null);
    const points = typeof held === "string" ? byName.get(held) : held;
    const reached = typeof points === "number" ? levels.find((level) => points >= level) : undefined;
    return (reached ?? levels.at(-1) ?? 1) / (levels[0] ?? 1);
  };
}

function timeOfDay(settings: NonNullable<Factors["time_of_day"]>, timeZone: string, now: () => Date): Score {
  const clock = new Intl.DateTimeFormat("en-GB", { timeZone, hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const spans = settings.peak_hours.map((span) => span.split("-") as [string, string]);
  return () => {
    const time = clock.format(now());
    const isPeak = spans.some(([from, to]) => (from <= to ? time >= from && time < to : time >= from || time < to));
    return isPeak ? settings.peak_scale : 1;
  };
}
