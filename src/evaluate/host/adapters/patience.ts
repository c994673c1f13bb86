/**
 * Timeouts for answers from outside the process. Their clock nearly stops while the event loop is blocked, as when the
 * process computes, loads code, collects garbage or is not scheduled. So a timeout measures how long the other side was
 * silent. The clock runs only while something waits.
 */
const TICK_MS = 25;
/** The most that one turn of the event loop counts for. It is not zero, so that a limit ends in a busy process too. */
const LONGEST_TURN_MS = 50;

interface Wait {
  readonly until: number;
  readonly expire: () => void;
}

const waits = new Set<Wait>();
let timer: NodeJS.Timeout | undefined;
let lastTick = 0;
let listened = 0;
let stalled = 0;

function sinceTick(): number {
  return timer ? performance.now() - lastTick : 0;
}

/** The clock's reading, in milliseconds. */
export function listenedTime(): number {
  return listened + Math.min(sinceTick(), LONGEST_TURN_MS);
}

/** The milliseconds that the clock has left out. */
export function stalledTime(): number {
  return stalled + Math.max(sinceTick() - LONGEST_TURN_MS, 0);
}

/** Calls `expire` after `ms` of listening, unless the returned function is called first. It keeps the process alive. */
export function afterListening(ms: number, expire: () => void): () => void {
  let ending: NodeJS.Immediate | undefined;
  // Timers run before input is read. An answer that has arrived still wins.
  const wait: Wait = { until: listenedTime() + ms, expire: () => (ending = setImmediate(expire)) };
  waits.add(wait);
  if (!timer) start();
  return () => {
    clearImmediate(ending);
    if (waits.delete(wait) && waits.size === 0) stop();
  };
}

function start(): void {
  lastTick = performance.now();
  timer = setTimeout(tick, TICK_MS);
}

function stop(): void {
  [listened, stalled] = [listenedTime(), stalledTime()];
  clearTimeout(timer);
  timer = undefined;
}

function tick(): void {
  stop();
  for (const wait of waits) if (wait.until <= listened && waits.delete(wait)) wait.expire();
  if (waits.size > 0) start();
}
