/** Ways to test a time limit or an expiry that do not depend on how fast the machine is. */

import { onTestFinished, vi } from "vitest";

/**
 * Stops `Date` and `performance.now` until the test ends. Timers go on, so real servers can still be used.
 * @returns a function that moves both clocks forward by some seconds
 */
export function stopClock(): (seconds: number) => void {
  // A whole number keeps sums exact, so that a test can stop just short of an expiry.
  let now = Math.ceil(performance.now());
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  vi.setSystemTime(Date.now());
  onTestFinished(() => {
    clock.mockRestore();
    vi.useRealTimers();
  });
  return (seconds) => {
    now += seconds * 1000;
    vi.setSystemTime(Date.now() + seconds * 1000);
  };
}

/**
 * For a limit on a clock that the test cannot move, such as that of a server or of another process. A try counts only if
 * its work had begun before the limit ended. Otherwise it is made again with a longer limit.
 * @param attempt takes the limit in seconds, and tells whether the try counts
 */
export async function withGrowingLimit(attempt: (seconds: number) => boolean | Promise<boolean>): Promise<void> {
  for (const seconds of [0.2, 1, 5, 25]) if (await attempt(seconds)) return;
  throw new Error("The work did not begin within any of the limits");
}
