/** Infers calls of operators. It visits the arguments, and runs a pure operator whose arguments are all known. */
import { importOperatorNamed } from "../../../evaluate/calls/imports.js";
import type { Found, Operator } from "../../../evaluate/host/operator.js";
import { type Match, matchArguments } from "../../../evaluate/host/signature.js";
import { Definition } from "../../../resolve/block.js";
import { gatherTree } from "../../../resolve/gather.js";
import { parseKeyPath } from "../../../resolve/key-path.js";
import { findKey } from "../../../resolve/names.js";
import { Fault } from "../../../source/fault.js";
import type { Span } from "../../../source/source.js";
import type { Argument, Expression } from "../../../syntax/ast.js";
import { stringLiteral } from "../../../syntax/calls.js";
import { isPure } from "../constant-folder.js";
import type { Inferred, LocalBinding, ProgramPoint } from "../points.js";
import { ANY, builtFrom, eitherOf, exactly, NULL, UNKNOWN_VALUE, widened } from "../shapes/index.js";
import { resultShape } from "../shapes/operator-results.js";
import { rowsShape } from "../sql/rows.js";
import type { ValueShape } from "../types.js";
import { type AnalysisWalk, conditionally, type NullGuard, type WalkJob } from "../walk.js";
import { judgeAssertion } from "./assertions.js";
import { enterTree, inferBlock } from "./blocks.js";
import { inferIteration } from "./callbacks.js";
import { inferEnvRead, markSecret } from "./environment.js";
import { inferValueAt, isAbsent, isAmbiguity, keyAt, lookUp, type PathValue, ReachedEntry } from "./names.js";
import { inferRule, isNarrower, type RuleSubject } from "./validation.js";

export interface OperatorUse {
  readonly operator: Operator;
  readonly args: readonly Argument[];
  readonly span: Span;
  /** For a method: the value before the dot. */
  readonly subject?: Inferred;
  readonly guard?: NullGuard | undefined;
}

type Values = Map<Expression, Inferred>;

const TAKES_NULL = /^(is[A-Z]\w+|isset|empty|typeof|bool|switch|validate\.required)$/;

/** The same point with the locals that an operator binds in one of its arguments, such as `item` and `index`. */
export function withItem(point: ProgramPoint, from: Inferred, at: number, given = ["item", "index"]): ProgramPoint {
  const site = point.unit.site({ start: at, end: at });
  const known = builtFrom([from]);
  const names = new Map<string, LocalBinding>(
    given.map((name) => [name, { target: { kind: "local", name, site }, known }]),
  );
  return { ...point, mayNotRun: true, locals: { outer: point.locals, names } };
}

export function* inferCall(walk: AnalysisWalk, call: OperatorUse, point: ProgramPoint): WalkJob {
  const { operator, args, span, subject } = call;
  const { name } = operator;
  const values: Values = new Map();
  const match = matchOf(call, point);
  walk.facts.calls.push({ point, operator, span, match, values });
  if (match instanceof Fault) return UNKNOWN_VALUE;
  const readsBefore = walk.environment.length;
  yield* inferArguments(walk, call, match, point, values);
  if (name === "secret") markSecret(walk, readsBefore, point.unit.site(span));
  const parts = [...(subject ? [subject] : []), ...values.values()];
  const argument = (wanted: string): Expression | undefined => match.find(([{ name: own }]) => own === wanted)?.[1];
  const known = (wanted: string): Inferred | undefined => values.get(argument(wanted) as Expression);

  if (operator.readsEnv) {
    const [variable, node] = [known("name")?.value, argument("default")];
    const fallback = node && { node, known: known("default") ?? UNKNOWN_VALUE };
    const secret = name === "env.secure";
    const required = name !== "env" && !fallback;
    const read = { span, guard: call.guard, fallback, required, secret };
    return inferEnvRead(walk, { ...read, name: typeof variable === "string" ? variable : undefined }, point);
  }
  if (importOperatorNamed(name) && !name.endsWith(".set")) {
    return yield* inferImport(
      walk,
      call,
      known("path"),
      known("optional") ?? known("default"),
      argument("path"),
      point,
    );
  }
  const [list, callback] = [subject ?? known("list"), argument("callback") ?? argument("by")];
  if (list && callback) {
    const iteration = {
      name,
      span,
      list,
      callback,
      known: values.get(callback) ?? UNKNOWN_VALUE,
      initial: known("initial"),
    };
    const result = yield* inferIteration(walk, iteration, point);
    if (result) return result;
  }
  const isStop = name === "error" || name === "assert";
  const hasCallback = match.some(([{ types }]) => types[0] === "callback");
  const mayBeSkipped = isStop && (point.mayNotRun || point.call?.start.mayNotRun);
  const condition = name === "assert" && !mayBeSkipped && !point.inFunction ? argument("condition") : undefined;
  if (condition) walk.finalChecks.push(() => judgeAssertion(walk, { operator, args, span }, condition, values, point));
  const named: RuleSubject[] = [];
  const subjects = operator.rule && (yield* findSubjects(walk, argument("subject"), span, point, named));
  const ruled = operator.rule && inferRule(walk, { ...call, match, values, named }, point);
  if (isPure(operator) && !hasCallback && !mayBeSkipped && (!subject || subject.value !== undefined)) {
    const isReady = match.every(([{ types }, node]) => types[0] === "lazy" || values.get(node)?.value !== undefined);
    const invocation = { operator, args, span, subject: subject?.value, subjects };
    const value = isReady ? walk.folder.call(point, invocation, values) : undefined;
    if (value !== undefined)
      return ruled && isNarrower(ruled) ? { ...exactly(value), shape: ruled.shape } : exactly(value);
  }
  if (ruled) return ruled;
  // The result depends on the clock, but a wrong zone, date or format fails at any time. The call is run only to find
  // those.
  if (/^(date(\.|$)|seconds_until_midnight)/.test(name) && parts.every(({ value }) => value !== undefined))
    walk.folder.call(point, { operator, args, span, subject: undefined, subjects }, values);
  if (name === "secret") return { ...(parts[0] ?? UNKNOWN_VALUE), value: undefined, secret: true };
  if (name === "if") return eitherOf([known("value") ?? UNKNOWN_VALUE, known("otherwise") ?? builtFrom([], NULL)]);
  const shapeOf = (wanted: string): ValueShape =>
    (known(wanted) ?? subject)?.shape ?? (wanted === "fallback" ? NULL : ANY);
  const sql = known("sql")?.value;
  const built = builtFrom(parts, (typeof sql === "string" && rowsShape(name, sql)) || resultShape(operator, shapeOf));
  const secret = operator.conceals || (built.secret && operator.secrets !== "clears" && name !== "reveal");
  // These results do not hold the request's text, even if it was an argument: it was only a key, or was hashed or
  // bound.
  const isCleaned = operator.io ?? /^(sql\.|switch$|hash$|object\.get$)/.test(name);
  const isIsoFormat = /^date(\.format)?$/.test(name) && (!argument("format") || known("format")?.value === "c");
  const isInstant = isIsoFormat || /^date\.(now|add|subtract)/.test(name) || undefined;
  return { ...built, secret, isInstant, fromRequest: built.fromRequest && !isCleaned };
}

function matchOf({ operator, args, span, subject }: OperatorUse, { unit, item }: ProgramPoint): Match | Fault {
  try {
    return matchArguments(operator, args, subject ? 1 : 0, (message, at, hint) =>
      Fault.at("argument", message, unit.site(at ?? span), { hint, path: item?.path }),
    );
  } catch (thrown) {
    if (thrown instanceof Fault) return thrown;
    throw thrown;
  }
}

/** True for a lazy argument that every call evaluates. For `@cache`, those are the ttl and the key. */
function isAlwaysRead({ permission }: Operator, name: string, match: Match): boolean {
  if (permission !== "cache") return name === "subject" || name === "sql";
  return name === "second" ? match.some(([each]) => each.name === "third") : ["first", "key", "ttl"].includes(name);
}

function* inferArguments(
  walk: AnalysisWalk,
  call: OperatorUse,
  match: Match,
  point: ProgramPoint,
  values: Values,
): WalkJob<void> {
  const { operator } = call;
  for (const [at, [{ name, types }, node]] of match.entries()) {
    if (name === "code" && types[0] === "lazy") continue;
    const isWord = at === 0 && node.kind === "Name" && node.sigil === "" && operator.unquoted?.test(node.name);
    let inner = point;
    if (types[0] === "callback" && node.kind !== "Function") {
      inner = withItem(point, call.subject ?? eitherOf([...values.values()]), node.start);
    } else if (operator.name === "cache.conditional" && name === "rule") {
      inner = withItem(point, UNKNOWN_VALUE, node.start, ["data"]);
    } else if (operator.name === "try" && name === "value") inner = { ...point, caught: true };
    else if (types[0] === "lazy" && !isAlwaysRead(operator, name, match)) inner = conditionally(point);
    let guard: NullGuard | undefined = name === "sql" && node.kind === "Template" ? "binding" : undefined;
    if (operator.name === "coalesce") guard = { fallback: match.at(-1)?.[1] ?? node };
    const plain = node.kind === "Literal" ? node.value : isWord && !lookUp(walk, node, point) ? node.name : undefined;
    const known = plain === undefined ? yield* walk.infer(node, inner, guard) : exactly(plain);
    values.set(node, known);
    if (known.absence && (name === "condition" || TAKES_NULL.test(operator.name))) known.absence.isExpected = true;
    if (name === "condition") walk.facts.noteTest(node, known, point);
    if (name === "callback" && known.functionNode)
      walk.facts.callbacks.push({ point, span: node, operator, node: known.functionNode });
    for (const item of node.kind === "List" && operator.rule ? node.items : []) {
      if (item.kind === "Literal") values.set(item, exactly(item.value));
    }
  }
}

/** Resolves the quoted paths that a validation rule names. The map has those whose value is known, or surely absent. */
function* findSubjects(
  walk: AnalysisWalk,
  subject: Expression | undefined,
  span: Span,
  from: ProgramPoint,
  named: RuleSubject[],
): WalkJob<Map<string, Found | undefined>> {
  const subjects = new Map<string, Found | undefined>();
  const point = { ...from, item: undefined };
  const { item } = from;
  const isOwn = item instanceof Definition && item.role === "rule" && item.node.value.start === span.start;
  for (const node of subject?.kind === "List" ? subject.items : subject ? [subject] : []) {
    const path = node.kind === "Literal" ? stringLiteral(node) : undefined;
    const [name, ...keys] = parseKeyPath(path ?? "") ?? [];
    if (path === undefined || name === undefined) continue;
    let end = node.start + 1 + name.length;
    const start = lookUp(walk, { name, sigil: "", key: keys[0] }, point, end);
    if (isAmbiguity(start) || (!start && !isAbsent(walk, name, point))) continue;
    let position: PathValue | undefined = start;
    for (const key of keys) position &&= yield* keyAt(walk, position, key, point, (end += key.length + 1), true);
    if (isOwn) position = item.slot.last && new ReachedEntry(item.slot.last, true);
    // An absent key is recorded as absent, unless this rule is its only definition. A later layer is then meant to give
    // it.
    if (!position && !isOwn && !point.mayNotRun) subjects.set(path, undefined);
    if (!position) continue;
    const known = yield* inferValueAt(walk, position, point);
    const { value } = known;
    const entry = position instanceof ReachedEntry ? position.entry : undefined;
    named.push({ entry, known });
    const site = entry?.valueSite ?? point.unit.site(node);
    if (value !== undefined) subjects.set(path, { value, path: entry?.path ?? path, site, fromEnv: false });
  }
  return subjects;
}

/** Infers `@import(…)` used as a value, and `@name.tsk.get(…)`. */
function* inferImport(
  walk: AnalysisWalk,
  call: OperatorUse,
  path: Inferred | undefined,
  lenient: Inferred | undefined,
  node: Expression | undefined,
  point: ProgramPoint,
): WalkJob {
  const { operator, span } = call;
  const isGet = operator.name.endsWith(".get");
  const written = isGet ? operator.name.slice(0, -".get".length) : path?.value;
  const { unit, block, item } = point;
  const isMember = item?.node.kind === "Effect" && item.node.start === span.start && item.node.end === span.end;
  if (typeof written !== "string") {
    const stages = node && item && !isMember && !point.locals ? walk.structure.stagesOf(node, item) : undefined;
    const parts: Inferred[] = [];
    for (const stage of stages?.found ?? [])
      parts.push(yield* inferImport(walk, call, exactly(stage.path), lenient, node, conditionally(point)));
    return stages?.isComplete && !lenient ? widened(eitherOf(parts)) : builtFrom(parts);
  }
  try {
    const optional = !isGet && lenient !== undefined && lenient.value !== false;
    const file = block.tree.resolver.files.import(written, unit.site(span), optional);
    if (!file || isMember) return UNKNOWN_VALUE;
    if (file.data && !isGet)
      return yield* walk.infer(file.data, { ...point, unit: unit.imports(file, span, walk.host.limits) });
    const imported = unit.imports(file, span, walk.host.limits);
    let tree = walk.imported.get(file.identity);
    if (!tree) {
      walk.imported.set(file.identity, (tree = gatherTree(block.tree.resolver, [imported])));
      enterTree(walk, tree, point.mayNotRun || point.caught || isGet);
    }
    if (!isGet) return yield* inferBlock(walk, tree.root, false);
    const [first, ...keys] = (typeof path?.value === "string" && parseKeyPath(path.value)) || [];
    if (first === undefined || !node) return UNKNOWN_VALUE;
    const entry = findKey(tree.root, first.replace(/^\$/, ""), undefined, true, first.startsWith("$"));
    let end = node.start + 1 + first.length;
    if (entry) walk.refer(unit, first, end, entry.slot);
    let position: PathValue | undefined = entry
      ? new ReachedEntry(entry, true)
      : walk.structure.isOpen(tree.root)
        ? UNKNOWN_VALUE
        : undefined;
    for (const key of keys) position &&= yield* keyAt(walk, position, key, point, (end += key.length + 1), true);
    if (position ?? lenient) return yield* inferValueAt(walk, position ?? lenient ?? UNKNOWN_VALUE, point);
    throw Fault.at("unknown-key", `${written} has no key \`${[first, ...keys].join(".")}\``, unit.site(node));
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    if (!(point.mayNotRun && walk.facts.tested.has(written))) walk.facts.failures.push({ point, fault: thrown });
    return UNKNOWN_VALUE;
  }
}
