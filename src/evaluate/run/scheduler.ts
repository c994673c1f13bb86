/**
 * Runs the tasks that have had to wait, from a stack of its own.
 *
 * A task waits for at most one other, so a cycle is found by following those links. Some waits are only preferences, such as
 * one that keeps input and output in order. A cycle that holds one gives that wait up, and any other cycle is an error.
 */
import { CycleError, engineStack, need, type Step, Strength, type Suspension, Task, waitFor } from "./task.js";

/** Runs a step that never waits for a promise. */
export function runSync<T>(step: Step<T>): T {
  const task = new Task(step);
  drive(task);
  if (!task.finished) throw new Error("A synchronous evaluation tried to wait");
  return task.result();
}

export function runAsync<T>(step: Step<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    function* settle(): Step<void> {
      try {
        resolve(yield* step);
      } catch (thrown) {
        // oxlint-disable-next-line typescript/prefer-promise-reject-errors
        reject(thrown);
      }
    }
    drive(new Task(settle()));
  });
}

/** The value itself if the step does not wait, and otherwise a promise of it. */
export function runEagerly<T>(step: Step<T>): T | Promise<T> {
  const task = new Task(step);
  drive(task);
  return task.finished ? task.result() : runAsync(need(task));
}

/** A host's operator may call a function of the file, and so start a scheduler from any depth. Its tasks count afresh. */
function drive(first: Task): void {
  const { depth } = engineStack;
  engineStack.depth = 0;
  try {
    runUntilAllWait(first);
  } finally {
    engineStack.depth = depth;
  }
}

function runUntilAllWait(first: Task): void {
  const ready = [first];
  first.started = true;
  for (let task = ready.pop(); task; task = ready.pop()) {
    const request = resume(task);
    if (request === undefined) wake(task, ready);
    else if (request instanceof Task) link(task, request, Strength.Needs, ready);
    else if (request instanceof Promise) void request.then(drive.bind(undefined, task));
    else link(task, request.task, request.strength, ready);
  }
}

/** Returns what the task waits for next, or undefined when it has finished. */
function resume(task: Task): Suspension | undefined {
  const { work, interruption } = task;
  task.interruption = undefined;
  try {
    const step = typeof work === "function" ? (task.work = waitFor(work())) : work;
    const next = interruption ? step?.throw(interruption) : step?.next();
    if (next && !next.done) return next.value;
    task.end(next?.value, false);
  } catch (thrown) {
    task.end(thrown, true);
  }
  return undefined;
}

function wake(finished: Task, ready: Task[]): void {
  for (const waiter of finished.waiters?.reverse() ?? []) {
    if (waiter.waitingFor !== finished) continue;
    waiter.waitingFor = undefined;
    ready.push(waiter);
  }
  finished.waiters = undefined;
}

function link(task: Task, target: Task, strength: Strength, ready: Task[]): void {
  if (strength === Strength.Starts || target.finished) ready.push(task);
  else {
    task.waitingFor = target;
    task.strength = strength;
    (target.waiters ??= []).push(task);
    if (target.started && task.waiters && closesCycle(task)) breakCycle(task, ready);
  }
  if (!target.started) {
    target.started = true;
    ready.push(target);
  }
}

/**
 * Follows the chain of waits from the task, to see whether it comes back. Every task in a cycle also waits for this
 * one, directly or not, so the search stops once it has taken more steps than there are such waiters.
 */
function closesCycle(task: Task): boolean {
  const behind = waitersOf(task);
  for (let next = task.waitingFor; next; next = next.waitingFor) {
    if (next === task) return true;
    if (next.waitingFor && behind.next().done) break;
  }
  return false;
}

function* waitersOf(task: Task): Generator<Task, void> {
  const queue = [task];
  for (const awaitedTask of queue) {
    for (const waiter of awaitedTask.waiters ?? []) {
      if (waiter.waitingFor === awaitedTask) queue.push(waiter);
      yield waiter;
    }
  }
}

function breakCycle(closing: Task, ready: Task[]): void {
  const chain = [closing];
  let weakest = closing;
  for (let next = closing.waitingFor; next && next !== closing; next = next.waitingFor) {
    chain.push(next);
    if (next.strength < weakest.strength) weakest = next;
  }
  if (weakest.strength === Strength.Needs) weakest.interruption = new CycleError(chain);
  weakest.waitingFor = undefined;
  ready.push(weakest);
}
