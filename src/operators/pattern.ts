/**
 * Regular expressions that cannot hang. RE2 matches in linear time; what it lacks (look-around, back-references)
 * goes to the native engine. Any search that could be long, on either engine, runs under a time limit.
 */
import type * as Vm from "node:vm";
import type { Call } from "../evaluate/host/operator.js";
import { vm } from "../source/built-in.js";
import { lazyPackage } from "../source/dependency.js";
import { messageOf } from "../source/fault.js";
import { chargeText } from "./text.js";

const re2 = lazyPackage("re2js");

const LONGEST_PATTERN = 10_000;
/** No timer can stop the native compiler, whose time is cubic in the depth of groups. */
const LONGEST_NATIVE_PATTERN = 1000;
const MOST_PATTERNS_KEPT = 200;
/** In instructions of the pattern times characters of the text. Starting the timer costs more than such a search. */
const MOST_UNTIMED_WORK = 200_000;
const STEPS_PER_MILLISECOND = 1000;

interface Engine {
  /** The most work for each character of the text. */
  readonly cost: number;
  test(text: string): boolean;
  matchAll(text: string): Iterable<RegExpMatchArray>;
}

const engines = new Map<string, Engine>();
let timed: { script: Vm.Script; context: Vm.Context } | undefined;

/** Whether the pattern matches anywhere in the text. */
export function matches(call: Call, pattern: string, text: string): boolean {
  const engine = engineFor(call, pattern);
  chargeText(call, text.length);
  return bounded(call, engine.cost * (text.length + 1), () => engine.test(text));
}

export function forEachMatch(
  call: Call,
  pattern: string,
  text: string,
  visit: (match: RegExpMatchArray) => void,
): void {
  const engine = engineFor(call, pattern);
  chargeText(call, text.length);
  // Each search may read to the end of the text, and there may be one for each character.
  bounded(call, engine.cost * (text.length + 1) ** 2, () => {
    for (const match of engine.matchAll(text)) {
      call.charge(match.length * 4);
      visit(match);
    }
  });
}

/** Why the pattern cannot be used, if it cannot. */
export function patternProblem(pattern: string): string | undefined {
  const compiled = compile(pattern, () => "the pattern");
  return "problem" in compiled ? compiled.problem : undefined;
}

function engineFor(call: Call, pattern: string): Engine {
  let engine = engines.get(pattern);
  if (!engine) {
    call.charge(Math.min(pattern.length, LONGEST_PATTERN) * 10);
    const compiled = compile(pattern, (text) => call.show(text));
    if ("problem" in compiled) throw call.fail("argument", compiled.problem, { hint: compiled.hint });
    engine = compiled;
    if (engines.size >= MOST_PATTERNS_KEPT) engines.clear();
    engines.set(pattern, engine);
  }
  return engine;
}

/** `/^…/i` is how other languages write a pattern, and as it stands it could match nothing. */
export function withoutSlashes(pattern: string): string {
  const [, body, flags = ""] = /^\/(\^.*|.*[^\\]\$)\/([gimsu]*)$/s.exec(pattern) ?? [];
  const kept = flags.replace(/[gu]/g, "");
  return body === undefined ? pattern : (kept && `(?${kept})`) + body;
}

function compile(written: string, quote: (pattern: string) => string): Engine | { problem: string; hint?: string } {
  if (written.length > LONGEST_PATTERN) return { problem: `A pattern may have at most ${LONGEST_PATTERN} characters` };
  const pattern = withoutSlashes(written);
  const { RE2JS, RE2JSException } = re2();
  try {
    const program = RE2JS.compile(pattern);
    return {
      cost: program.programSize(),
      test: (text) => program.test(text),
      matchAll: (text) => program.matchAll(text),
    };
  } catch (thrown) {
    if (!(thrown instanceof RE2JSException)) throw thrown;
  }
  if (pattern.length > LONGEST_NATIVE_PATTERN) {
    const problem = `A pattern of more than ${LONGEST_NATIVE_PATTERN} characters must be valid in RE2's syntax`;
    return { problem, hint: "RE2 has no look-around and no back-references." };
  }
  try {
    const native = nativeRegExp(pattern);
    return { cost: Infinity, test: (text) => text.search(native) >= 0, matchAll: (text) => text.matchAll(native) };
  } catch (thrown) {
    const reason = messageOf(thrown).split(": ").at(-1)?.toLowerCase();
    return {
      problem: `${quote(pattern)} is not a valid regular expression: ${reason}`,
      hint: "A backslash makes a punctuation mark stand for itself.",
    };
  }
}

/** Unicode mode refuses unknown escapes instead of misreading them, but also `\-` and `[\w-.]`, which RE2 takes. */
function nativeRegExp(pattern: string): RegExp {
  const [prefix = "", flags = ""] = /^\(\?([ims]+)\)/.exec(pattern) ?? [];
  const source = pattern
    .slice(prefix.length)
    .replace(/\\([dsw])-|\\([ -/:-@[-`{-~])/gi, (_, set?: string, mark = "") => {
      return set ? `\\${set}\\x2d` : `\\x${String(mark).charCodeAt(0).toString(16)}`;
    });
  return new RegExp(source, `gu${flags}`);
}

/** `node:vm` is used only for its timeout, which can stop a running match. The script is this one fixed call. */
function bounded<T>(call: Call, work: number, search: () => T): T {
  if (work <= MOST_UNTIMED_WORK) return search();
  const { script, context } = (timed ??= { script: new (vm().Script)("search()"), context: vm().createContext() });
  const { callTime, loadTime } = call.host.limits;
  const timeout = Math.min(Math.ceil(Math.min(callTime, loadTime) * 1000), 2 ** 31 - 1);
  const started = Date.now();
  context["search"] = search;
  try {
    const result = script.runInContext(context, { timeout, displayErrors: false }) as T;
    call.charge((Date.now() - started) * STEPS_PER_MILLISECOND);
    return result;
  } catch (thrown) {
    if (thrown instanceof RangeError) {
      throw call.fail("limit", "The text is too long for this pattern", {
        hint: "Without look-around and back-references, a pattern can search text of any length.",
      });
    }
    if ((thrown as { code?: unknown }).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw thrown;
    // An engine that was stopped may have left its state half written.
    engines.clear();
    call.charge(timeout * STEPS_PER_MILLISECOND);
    throw call.overLimit(callTime <= loadTime ? "callTime" : "loadTime");
  } finally {
    context["search"] = undefined;
  }
}
