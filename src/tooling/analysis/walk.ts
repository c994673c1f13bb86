/**
 * The state of one walk over a document. Each member is inferred once, by a generator called a job. A job yields the
 * entries that it needs, and waits on an explicit stack, so a chain of references cannot overflow the call stack.
 */
import type { Evaluator } from "../../evaluate/scope/scope.js";
import { type Block, Definition, type Item, type Slot, templateOf, type Tree } from "../../resolve/block.js";
import { isAbstract } from "../../resolve/templates.js";
import type { Unit } from "../../resolve/unit.js";
import type { Site, Source, Span } from "../../source/source.js";
import type { DeclaredType, Entry, Expression } from "../../syntax/ast.js";
import { ConstantFolder } from "./constant-folder.js";
import { Facts } from "./facts.js";
import { NamedFiles } from "./files/named-files.js";
import type { FollowedCall, Inferred, LocalBinding, PointContext, ProgramPoint } from "./points.js";
import { UNKNOWN_VALUE } from "./shapes/index.js";
import { Structure } from "./structure/index.js";
import { isCopy, type StaticData } from "./structure/static-data.js";
import type {
  EntryTarget,
  KeyShape,
  LocalTarget,
  NameReference,
  ReferenceTarget,
  ValueShape,
  VariableRead,
} from "./types.js";

interface ItemRequest {
  readonly item: Item;
  /** The job needs the item unconditionally. Only a cycle of such requests is reported. */
  readonly surely: boolean;
}

export type WalkJob<T = Inferred> = Generator<ItemRequest, T, Inferred>;

/**
 * Why a missing key is allowed in an expression: it is tested or compared with null, or it has a fallback, which also
 * allows an unset `@NAME`. `binding` marks a string of SQL, whose parts are bound and not turned into text.
 */
export type NullGuard = "comparison" | "binding" | { readonly fallback: Expression };

/**
 * The functions in `infer/` call each other recursively. They do so through this, so that their imports have no cycle.
 */
export interface Visitors {
  expression(walk: AnalysisWalk, node: Expression, point: ProgramPoint, guard?: NullGuard): WalkJob;
  /** Returns a job, or the result itself if no work is needed. */
  item(walk: AnalysisWalk, item: Item): WalkJob | Inferred;
}

export const AT_LOAD: PointContext = {
  locals: undefined,
  inFunction: false,
  inHandler: false,
  mayNotRun: false,
  caught: false,
};

class RunningJob {
  constructor(
    readonly job: WalkJob<Inferred | void>,
    readonly item: Item | undefined,
    readonly depth: number,
    /** The lowest depth from which each job on the stack needs the next unconditionally, up to this one. */
    readonly sureFrom: number,
  ) {}
}

export class AnalysisWalk {
  readonly structure: Structure;
  readonly facts: Facts;
  readonly folder: ConstantFolder;
  readonly locals: LocalTarget[] = [];
  readonly environment: VariableRead[] = [];
  readonly inferred = new Map<Expression, Inferred>();
  /** The functions, loops and objects in expressions, with what is in scope in each. */
  readonly regions: { span: Span; point: ProgramPoint }[] = [];
  /** The files that are imported as values, by identity. */
  readonly imported = new Map<string, Tree>();
  readonly finals = new Map<Definition, Inferred>();
  /** The slot that each key of a shape comes from, so that a reference through an alias finds its definition. */
  readonly slots = new Map<KeyShape, Slot>();
  /** For each record type: a block with only its own members, and its shape. */
  readonly typeBlocks = new Map<DeclaredType, Block>();
  readonly typeShapes = new Map<DeclaredType, ValueShape>();
  /** For each selection: the list literal that it amends, as long as the items still have their original indexes. */
  readonly lists = new Map<Definition, StaticData | undefined>();
  /** For each key: how the validation rules that name it narrow its shape. */
  readonly narrowings = new Map<Slot, readonly ((shape: ValueShape) => ValueShape)[]>();
  /** Checks that run after every entry has been inferred. */
  readonly finalChecks: (() => void)[] = [];
  /** The walk of the whole document. It differs from `this` in a walk made by `forCall`. */
  readonly root: AnalysisWalk = this;
  /** How many characters of functions have been visited for calls. */
  readonly visited = { inAll: 0, byFunction: new Map<Expression, number>() };
  private readonly mentions: { unit: Unit; name: string; end: number; to: Slot | readonly ReferenceTarget[] }[] = [];
  private readonly contexts = new Map<Block, PointContext>();
  private readonly queue: (Item | WalkJob<void>)[] = [];
  private readonly targets = new Map<Entry, EntryTarget>();
  private readonly slotTargets = new Map<Slot, EntryTarget[]>();
  private readonly inCycle = new Set<Item>();
  private readonly callWalks = new Map<FollowedCall, AnalysisWalk>();

  constructor(
    readonly host: Evaluator,
    /** Names that a syntax error may have hidden. */
    readonly unparsedNames: ReadonlySet<string>,
    private readonly visitors: Visitors,
  ) {
    const namedFiles = new NamedFiles(host.permissions);
    this.structure = new Structure(host.limits.steps, host.operators.find("extend") !== undefined, namedFiles);
    this.facts = new Facts(
      (point) => this.folder.fullScopeAt(point),
      host.operators,
      this.structure,
      this.environment,
      namedFiles,
    );
    this.folder = new ConstantFolder(host, (point, fault) =>
      this.walkFor(point.call).facts.failures.push({ point, fault }),
    );
  }

  /** A walk for one followed call. It shares the document's structure and entries, and records its facts separately. */
  forCall(call: FollowedCall): AnalysisWalk {
    const { root } = this;
    const own = {
      facts: root.facts.forCall(),
      locals: [],
      environment: [],
      inferred: new Map(),
      regions: [],
      mentions: [],
      queue: [],
      narrowings: new Map(),
      finalChecks: [],
    };
    const walk: AnalysisWalk = Object.assign(Object.create(root) as AnalysisWalk, own);
    this.callWalks.set(call, walk);
    root.facts.followedCalls.set(call, walk.facts);
    return walk;
  }

  infer(node: Expression, point: ProgramPoint, guard?: NullGuard): WalkJob {
    return this.visitors.expression(this, node, point, guard);
  }

  /** Queues every member of a block, and of the blocks inside it. */
  enter(top: Block, context: PointContext): void {
    if (this !== this.root && !context.call) return this.root.enter(top, context);
    for (const block of this.structure.expand(top)) {
      if (this.contexts.has(block)) continue;
      this.facts.blocks.set(block, this.structure.undecided.get(block));
      const { owner } = block;
      const definition = block === top ? undefined : block.items[0]?.origin.parent;
      const own = owner && definition ? this.pointOf(definition) : context;
      this.contexts.set(block, own);
      const isJudged = !own.abstract && !own.caught && !(definition && this.structure.replaced.has(definition));
      for (const fault of this.structure.blockErrors.get(block) ?? []) {
        if (isJudged || fault.diagnostic.code === "cycle") this.facts.blockErrors.push(fault);
      }
      if (block.rest) this.queue.push(block.rest);
      for (const item of this.structure.extensions.get(block) ?? []) this.queue.push(item);
      for (const item of block.items) this.queue.push(item);
      for (const item of this.structure.undecided.get(block) ?? []) this.queue.push(item);
    }
  }

  later(job: WalkJob<void>): void {
    this.queue.push(job);
  }

  pointOf(item: Item): ProgramPoint {
    const { block, origin } = item;
    const outer = this.contexts.get(block) ?? (origin.parent ? this.pointOf(origin.parent) : AT_LOAD);
    const isEntry = item instanceof Definition;
    const perRequest = isEntry && item.role === "request";
    const mayBeLost = isEntry && (this.structure.replaced.has(item) || this.structure.mayBeOverwritten(item));
    const mayLose = isEntry && !item.isBlock && item.role !== "rule" && item !== item.slot.last;
    const template = templateOf(origin.unit);
    const isTemplate = isEntry && item.slot.variable && isAbstract(item);
    return {
      unit: origin.unit,
      block,
      item,
      // A template's members see the locals where the template is defined, and not those around the `@extend`.
      locals: template?.block === block ? this.contexts.get(template.home)?.locals : outer.locals,
      inFunction: outer.inFunction,
      inHandler: outer.inHandler || perRequest,
      mayNotRun:
        outer.mayNotRun ||
        isTemplate ||
        (origin.inBranch && !(isEntry && item.isBlock)) ||
        perRequest ||
        mayBeLost ||
        mayLose,
      caught: outer.caught,
      abstract: isTemplate || outer.abstract,
      call: outer.call,
    };
  }

  /** Runs every queued job, including those that are queued meanwhile. */
  finish(): void {
    for (const next of this.queue) {
      if (Symbol.iterator in next) this.run(next);
      else if (next.state === undefined) this.run(resultOfItem(next));
    }
    this.queue.length = 0;
  }

  run<T extends Inferred | void>(job: WalkJob<T>): T {
    const stack = [new RunningJob(job, undefined, 0, 0)];
    let answer = UNKNOWN_VALUE;
    for (let top; (top = stack.at(-1));) {
      const step = top.job.next(answer);
      if (step.done) {
        answer = step.value ?? UNKNOWN_VALUE;
        if (top.item) top.item.state = answer;
        stack.pop();
        continue;
      }
      const { item, surely } = step.value;
      if (item.state instanceof RunningJob) {
        if (surely && top.sureFrom <= item.state.depth) this.addCycle(item, stack, item.state.depth);
        answer = UNKNOWN_VALUE;
        continue;
      }
      const work =
        (item.state as Inferred | undefined) ??
        this.visitors.item(this.walkFor(this.contexts.get(item.block)?.call), item);
      if ("shape" in work) item.state = answer = work;
      else stack.push((item.state = new RunningJob(work, item, stack.length, surely ? top.sureFrom : stack.length)));
    }
    return answer as T;
  }

  private walkFor(call: FollowedCall | undefined): AnalysisWalk {
    return (call && this.callWalks.get(call)) ?? this.root;
  }

  private addCycle(first: Item, stack: readonly RunningJob[], from: number): void {
    if (this.inCycle.has(first) || this.inCycle.has(stack.at(-1)?.item ?? first)) return;
    const links = stack.slice(from).flatMap(({ item }) => (item instanceof Definition ? item : []));
    for (const link of links) this.inCycle.add(link);
    this.facts.cycles.push(links);
  }

  targetOf(definition: Definition): EntryTarget {
    const { slot, origin, path } = definition;
    const node = isCopy(definition.node) ? definition.node.original : definition.node;
    let target = this.targets.get(node);
    if (!target) {
      const start = Math.min(node.start + (node.variable && node.value.kind !== "Type" ? 1 : 0), node.keyEnd);
      target = { kind: "entry", name: slot.key, path, site: origin.unit.site({ start, end: node.keyEnd }), node };
      this.targets.set(node, target);
    }
    return target;
  }

  targetsOf(slot: Slot): EntryTarget[] {
    let targets = this.slotTargets.get(slot);
    if (!targets) {
      const parts = new Set<Definition>();
      const deletions = [...(slot.deletions ?? []), ...(this.structure.mayBeDeleted.get(slot) ?? [])];
      for (const end of [slot.last, ...deletions.reverse()]) {
        for (let part = end; part && !parts.has(part); part = part.previous) parts.add(part);
      }
      const rules = slot.constraints?.filter(({ role }) => role === "rule") ?? [];
      this.slotTargets.set(slot, (targets = [...rules, ...[...parts].reverse()].map((part) => this.targetOf(part))));
    }
    return targets;
  }

  /** Records a reference: the name that ends at offset `end`, and what it refers to. */
  refer(unit: Unit, name: string, end: number, to: Slot | readonly ReferenceTarget[]): void {
    this.mentions.push({ unit, name, end, to });
    if ("key" in to) this.facts.used.add(to);
  }

  references(): NameReference[] {
    // A name in a template is visited once for each block that extends it. Its targets from all the visits are joined.
    const bySite = new Map<Source, Map<number, { site: Site; all: (readonly ReferenceTarget[])[] }>>();
    const found: { site: Site; all: (readonly ReferenceTarget[])[] }[] = [];
    for (const { unit, name, end, to } of this.mentions) {
      const start = end - name.length;
      const targets = "key" in to ? this.targetsOf(to) : to;
      const [first] = targets;
      // A name that an operator binds, such as `item`, has no definition in the text to refer to.
      const isImplicit = first?.kind === "local" && first.site.span.end === first.site.span.start;
      if (isImplicit || !unit.source.text.startsWith(name, start)) continue;
      const inFile = bySite.get(unit.source) ?? new Map<number, (typeof found)[number]>();
      bySite.set(unit.source, inFile);
      const reference = inFile.get(start) ?? { site: unit.site({ start, end }), all: [] };
      if (reference.all.push(targets) === 1) found.push(reference);
      inFile.set(start, reference);
    }
    return found.map(({ site, all }) => ({
      site,
      targets: all.length === 1 ? (all[0] ?? []) : [...new Set(all.flat())],
    }));
  }
}

export function* resultOfItem(item: Item, surely = false): WalkJob {
  return yield { item, surely };
}

export function findLocal({ locals }: PointContext, name: string): LocalBinding | undefined {
  for (let at = locals; at; at = at.outer) if (at.names.has(name)) return at.names.get(name);
  return undefined;
}

/** The same point, marked as code that may not run. */
export function conditionally<Point extends ProgramPoint>(point: Point): Point {
  return point.mayNotRun ? point : { ...point, mayNotRun: true };
}
