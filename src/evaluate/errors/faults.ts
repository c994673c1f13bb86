/** Turns what is thrown into located faults, and decides which faults a fallback may catch. */
import { compare, Definition } from "../../resolve/block.js";
import { type Diagnostic, error } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { progressOf } from "../blocks/progress.js";
import { begin, CycleError, type Eventual, need, Pending, type Step, type Task } from "../run/task.js";

const LINKS_IN_MESSAGE = 20;
const UNCATCHABLE = new Set(["limit", "permission", "cycle", "unknown-name", "unknown-operator", "async"]);

/**
 * Turns a cycle or a `RangeError` of the JavaScript engine into a fault. Any other error is a bug or a `MissingPart`,
 * and is thrown again.
 */
export function toFault(thrown: unknown, site: Site, path?: string): Fault {
  if (thrown instanceof Fault) return thrown;
  if (thrown instanceof CycleError) return cycleFault(thrown.chain, site, path);
  if (!(thrown instanceof RangeError)) throw thrown;
  return Fault.of(error("limit", "This value is too large or too deeply nested to work with", site, { path }), thrown);
}

/** What an entry's task fails with when its value throws. */
export function failureOf(thrown: unknown, entry: Definition): unknown {
  const isOurs = thrown instanceof CycleError || thrown instanceof RangeError;
  return isOurs ? toFault(thrown, entry.valueSite, entry.path) : thrown;
}

/** The value of an entry, with `failureOf` applied to what it may yet throw. */
export function located<T>(value: Eventual<T>, entry: Definition): Eventual<T> {
  return value instanceof Pending ? value.andThen(undefined, rethrowAt.bind(undefined, entry)) : value;
}

function rethrowAt(entry: Definition, thrown: unknown): never {
  throw failureOf(thrown, entry);
}

function cycleFault(tasks: readonly Task[], site: Site, path: string | undefined): Fault {
  const entries = tasks.flatMap(({ subject }) => (subject instanceof Definition ? [subject] : []));
  // The entries of an object in a function are named only in a cycle of their own.
  const inData = entries.filter(({ block }) => !progressOf(block).outer?.inFunction);
  const links = inData.length > 0 ? inData : entries;
  if (links.length === 0) return Fault.at("cycle", "This depends on itself", site, { path });
  const first = links.reduce((least, link) => (compare(link, least) < 0 ? link : least));
  const at = links.indexOf(first);
  const chain = [...links.slice(at), ...links.slice(0, at)];
  const names = chain.slice(0, LINKS_IN_MESSAGE).map((link) => link.path);
  if (chain.length > names.length) names.push(`${chain.length - names.length} more`);
  const message = `\`${first.path}\` depends on itself: ${[...names, first.path].join(" → ")}`;
  const related = chain.map((link, index) => ({
    ...link.keySite,
    message: `\`${link.path}\` needs \`${(chain[index + 1] ?? first).path}\``,
  }));
  return Fault.at("cycle", message, first.keySite, {
    path: first.path,
    hint: "Give one of them a value of its own.",
    related,
  });
}

const recoverables = new WeakSet<Diagnostic>();

/**
 * Lets a fallback catch this `limit` fault. It is for a timeout of one call, and not for the budget of the whole run.
 */
export function recoverable(fault: Fault): Fault {
  recoverables.add(fault.diagnostic);
  return fault;
}

const unrecoverables = new WeakSet<Diagnostic>();

/**
 * Keeps every fallback from catching this fault, although its code is that of an outage. A driver that is not installed
 * is an example.
 */
export function unrecoverable(fault: Fault): Fault {
  unrecoverables.add(fault.diagnostic);
  return fault;
}

export function isUnrecoverable(diagnostic: Diagnostic): boolean {
  return unrecoverables.has(diagnostic);
}

export function mayBeCaught(diagnostic: Diagnostic): boolean {
  return UNCATCHABLE.has(diagnostic.code) ? recoverables.has(diagnostic) : !isUnrecoverable(diagnostic);
}

/** False for what a fallback must not hide: a mistake in the file, a limit or a refused permission. */
export function isCatchable(thrown: unknown): thrown is Fault {
  return thrown instanceof Fault && thrown.diagnostics.every(mayBeCaught);
}

/** Starts the tasks in order, so that their waits overlap, and throws the faults of all that fail. */
export function* runAll(tasks: readonly Task[], faults: readonly Fault[] = []): Step<void> {
  for (const task of tasks) {
    task.tryNow();
    if (!task.started) yield* begin(task);
  }
  const found = new Set<Fault>();
  for (const task of tasks) {
    if (task.finished && !task.failed) continue;
    try {
      yield* need(task);
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      found.add(thrown);
    }
  }
  Fault.throwAny([...faults, ...found]);
}
