/** Runs one test on a load of its own. */
import { scopeOf } from "../../evaluate/blocks/progress.js";
import { Closure } from "../../evaluate/functions/closures.js";
import { type Activation, Run } from "../../evaluate/run/run.js";
import { runAsync } from "../../evaluate/run/scheduler.js";
import type { Step } from "../../evaluate/run/task.js";
import { CONTEXT, Scope } from "../../evaluate/scope/scope.js";
import { secretTexts } from "../../evaluate/values/masking.js";
import { fromPlain } from "../../evaluate/values/plain.js";
import type { Value } from "../../evaluate/values/value.js";
import { asTuskError } from "../../load/host-values.js";
import type { Options } from "../../load/options.js";
import { type Input, Session } from "../../load/session.js";
import type { Item, Tree } from "../../resolve/block.js";
import { type Diagnostic, error } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { Directive, Expression } from "../../syntax/ast.js";
import { settingsData } from "../settings.js";
import { withCompared } from "./compared.js";
import { checkTestSettings } from "./declaration.js";
import type { Test } from "./discover.js";
import { Isolation } from "./isolation.js";
import { testSchemas, type TestSettings } from "./schemas.js";

export interface Suite {
  readonly inputs: readonly Input[];
  /** What every test starts from. Its `env` is not that of the process. */
  readonly options: Options;
  /** The text of each secret that a test has met, to be kept out of the reports. */
  readonly secrets: Set<string>;
}

const NO_SETTINGS = testSchemas.settings.parse({});

/** Why the test fails. Empty if it passes. */
export async function runTest(test: Test, suite: Suite): Promise<Diagnostic[]> {
  try {
    const settings = await isolated(suite, NO_SETTINGS, (session) => settingsOf(test, session, suite.secrets));
    return await isolated(suite, settings, async (session, isolation) => {
      const errors = await errorsOf(test, settings, session, isolation, suite.secrets);
      const misses = [...isolation.misses].map(([message, hint]) => error("directive", message, test.site, { hint }));
      if (misses.length > 0) return [...misses, ...errors];
      return settings.error === undefined ? errors : unexpected(settings.error, errors, test.site);
    });
  } catch (thrown) {
    // The library throws a `TypeError` for a wrong option, such as a key of `values` that is not a path.
    if (thrown instanceof TypeError) return [error("directive", thrown.message.replace(/\.$/, ""), test.site)];
    return [...asTuskError(thrown, test.site).diagnostics];
  }
}

export async function isolated<T>(
  { inputs, options, secrets }: Suite,
  settings: TestSettings | undefined,
  work: (session: Session, isolation: Isolation) => Promise<T>,
): Promise<T> {
  const { env, values, stage, now, live } = settings ?? NO_SETTINGS;
  const isolation = new Isolation(settings ?? NO_SETTINGS, secrets);
  const own: Options = {
    ...options,
    env: {
      ...options.env,
      ...Object.fromEntries(Object.entries(env).map(([name, text]) => [name, text ?? undefined])),
    },
    values: values ? { ...options.values, ...values } : options.values,
    stage: stage ?? options.stage,
    now: now ?? options.now,
    // A plugin's own adapters would bypass the stand-ins, so they are replaced by settings that the stand-ins serve.
    ...(typeof options.cache === "object" && { cache: undefined }),
    ...(typeof options.database === "object" &&
      !live.includes("query") && { database: `${options.database.dialect}://stand-in.invalid/stand-in` }),
  };
  const session = new Session(inputs, own, { isolate: isolation.isolate });
  try {
    return await work(session, isolation);
  } finally {
    await session.close();
  }
}

/** The settings see the document as it is without them, and only what they name is evaluated. */
async function settingsOf(test: Test, session: Session, secrets: Set<string>): Promise<TestSettings> {
  const item = itemOf(test, session.tree());
  if (!item) throw Fault.at("directive", "The test is not part of the document", test.site);
  const { settings: written } = item.node;
  const scope = scopeOf(item, new Run(session.host, "load").activation).seeingItself();
  const value = await runAsync(scope.evaluate(written));
  const siteOf = (...keys: (string | number)[]): Site => item.origin.unit.site(writtenAt(written, keys));
  const { settings, diagnostics } = checkTestSettings(settingsData(value), siteOf);
  Fault.throwAny(diagnostics.map((each) => Fault.of(each)));
  const { env, values } = settings as TestSettings;
  for (const text of secretTexts(fromPlain([{ ...session.host.env, ...env }, values ?? null]), false))
    secrets.add(text);
  return settings as TestSettings;
}

function writtenAt(node: Expression, [key, ...rest]: readonly (string | number)[]): Site["span"] {
  const entry =
    node.kind === "Object" ? node.members.findLast((each) => each.kind === "Entry" && each.key === key) : undefined;
  if (entry?.kind !== "Entry") return node;
  return rest.length > 0 ? writtenAt(entry.value, rest) : { start: entry.start, end: entry.keyEnd };
}

/** Finds a test in another load's tree by its file and offset, since each load parses the files anew. */
function itemOf({ node, site }: Test, { tests }: Tree): Item<Directive> | undefined {
  return tests.find((item) => item.node.start === node.start && item.site.source.name === site.source.name);
}

async function errorsOf(
  test: Test,
  settings: TestSettings,
  session: Session,
  { results }: Isolation,
  secrets: Set<string>,
): Promise<Diagnostic[]> {
  const { handler } = test.node;
  const hasBody = handler !== undefined && handler.members.length > 0;
  try {
    if (hasBody) await session.consult((tree, activation) => runBody(test, tree, activation));
    if (!hasBody || settings.error !== undefined) await session.stillLoading(() => session.evaluate());
    return [];
  } catch (thrown) {
    const errors: Diagnostic[] = [];
    for (const each of asTuskError(thrown, test.site).diagnostics)
      errors.push(await runAsync(withCompared(each, results, secrets)));
    return errors;
  }
}

/** The body may write, as a function that the host calls may. The entries that it reads are still part of a load. */
class BodyRun extends Run {
  constructor(private readonly load: Run) {
    super(load.host, "call", load.now);
  }

  override get activation(): Activation {
    return this.load.activation;
  }
}

function* runBody(test: Test, tree: Tree, { run }: Activation): Step<void> {
  Fault.throwAny(tree.faults);
  const item = itemOf(test, tree);
  if (!item?.node.handler) throw Fault.at("directive", "The test is not part of the document in this stage", test.site);
  // Errors record their call and scope only when there is a context. `withCompared` needs both.
  const ambient = new Map([[CONTEXT, new Map<string, Value>()]]);
  const activation = { ...run.activation, run: new BodyRun(run), ambient };
  const scope = new Scope(item.origin.unit, tree.root, undefined, undefined, false, activation);
  const result = yield* new Closure(item.node.handler, scope).call([], activation);
  Fault.throwAny([...tree.faults, ...tree.keyFaults]);
  if (result === false) {
    throw Fault.at("validation", "The test gives false", test.site, { hint: "Write each condition as `@assert(…)`." });
  }
}

function unexpected(expected: string, errors: readonly Diagnostic[], site: Site): Diagnostic[] {
  if (errors.some(({ code, message }) => code === expected || message.includes(expected))) return [];
  const outcome = errors.length > 0 ? "gets another" : "there is none";
  return [
    error("validation", `The test expects the error ${JSON.stringify(expected)}, but ${outcome}`, site),
    ...errors,
  ];
}
