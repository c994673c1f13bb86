/** Answers an editor's questions about a finished walk. Each index is built when it is first needed. */
import { literalValue } from "../../evaluate/values/literal.js";
import type { Block, Definition, Tree } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { sectionsByKey } from "../../resolve/names.js";
import { type Diagnostic, inSourceOrder } from "../../source/diagnostic.js";
import type { Site, Source, Span } from "../../source/source.js";
import type { Expression, ObjectNode } from "../../syntax/ast.js";
import type { CheckRule } from "../rules/rule.js";
import type { Analysis } from "./analysis.js";
import { finalOf, inferBlock } from "./infer/blocks.js";
import { HANDLER_NAMES, isAmbiguity, lookUp, ReachedEntry } from "./infer/names.js";
import { knownBlock } from "./infer/partial-values.js";
import type { ProgramPoint } from "./points.js";
import { exactly, UNKNOWN_VALUE } from "./shapes/index.js";
import type {
  AnalysedFile,
  EntryTarget,
  KeyShape,
  NameReference,
  PartialValue,
  ReferenceTarget,
  StaticValue,
  ValueShape,
  VisibleNames,
} from "./types.js";
import type { AnalysisWalk } from "./walk.js";

const holds = ({ start, end }: Span, offset: number): boolean => start <= offset && offset <= end;

export class DocumentAnalysis implements Analysis {
  readonly operators: Analysis["operators"];
  readonly environment: Analysis["environment"];
  private allReferences: NameReference[] | undefined;
  private definitionsByTarget: Map<EntryTarget, Definition[]> | undefined;

  constructor(
    private readonly walk: AnalysisWalk,
    private readonly tree: Tree,
    private readonly top: Site,
    readonly files: readonly AnalysedFile[],
    public diagnostics: readonly Diagnostic[],
    private readonly judge: (rule: CheckRule) => Diagnostic[],
  ) {
    this.operators = walk.host.operators;
    const order = new Map(files.map(({ source }, index) => [source, index]));
    this.environment = walk.environment.toSorted(
      ({ site: a }, { site: b }) =>
        (order.get(a.source) ?? 0) - (order.get(b.source) ?? 0) || a.span.start - b.span.start,
    );
  }

  get hasDirectives(): boolean {
    return this.walk.facts.directives.length > 0;
  }

  apply(rule: CheckRule): void {
    this.diagnostics = inSourceOrder([...this.diagnostics, ...this.judge(rule)]);
  }

  /** The definitions of each written key. A key of a template or a type has one for each block that inherits it. */
  private get entries(): Map<EntryTarget, Definition[]> {
    if (this.definitionsByTarget) return this.definitionsByTarget;
    this.definitionsByTarget = new Map();
    for (const entry of this.walk.facts.entries) {
      const target = this.walk.targetOf(entry);
      const all = this.definitionsByTarget.get(target);
      if (!all) this.definitionsByTarget.set(target, [entry]);
      else all.push(entry);
    }
    return this.definitionsByTarget;
  }

  get references(): NameReference[] {
    return (this.allReferences ??= this.walk.references());
  }

  get definitions(): Analysis["definitions"] {
    return [...this.entries.keys(), ...this.walk.locals];
  }

  referenceAt(file: string, offset: number): NameReference | undefined {
    const source = this.sourceOf(file);
    const isHere = ({ site }: { site: Site }): boolean => site.source === source && holds(site.span, offset);
    const reference = this.references.find(isHere);
    const target = reference ? undefined : this.definitions.find(isHere);
    if (!target) return reference;
    const entries = target.kind === "entry" ? this.entries.get(target) : undefined;
    const slots = new Set(entries?.map(({ slot }) => slot));
    const targets = new Set([...slots].flatMap((slot): ReferenceTarget[] => this.walk.targetsOf(slot)));
    return { site: target.site, targets: targets.size > 0 ? [...targets] : [target] };
  }

  visibleAt(file: string, offset: number): VisibleNames {
    const point = this.pointAt(file, offset);
    const home = point?.block ?? this.tree.root;
    const names = new Map<string, ReferenceTarget>();
    const add = (target: ReferenceTarget): unknown => names.has(target.name) || names.set(target.name, target);
    for (let at = point?.locals; at; at = at.outer) for (const { target } of at.names.values()) add(target);
    for (const name of [...this.walk.host.context.keys(), ...(point?.inHandler ? HANDLER_NAMES : [])]) {
      add({ kind: "context", name });
    }
    for (let block: Block | undefined = home; block; block = block.parent) this.keysOf(block).forEach(add);
    for (const [name, sections] of sectionsByKey(home.tree)) {
      const only = sections.every((section) => section === sections[0]) ? sections[0]?.body : undefined;
      const entry = (only?.slot(name, false) ?? only?.slot(name, true))?.last;
      if (entry) add(this.walk.targetOf(entry));
    }
    const path: string[] = [];
    for (let { owner } = home; owner; owner = owner.block.owner) path.unshift(owner.key);
    const directive = this.walk.facts.directives.findLast(
      ({ node, unit }) => unit === point?.unit && holds(node.settings, offset) && !point.inFunction,
    );
    if (directive && !path[0]?.startsWith("#")) path.unshift(`#${directive.node.name}`);
    return {
      names: [...names.values()].filter(({ name }) => !name.startsWith("#")),
      keys: this.keysOf(home),
      block: path,
      inFunction: point?.inFunction ?? false,
    };
  }

  keysAt(file: string, offset: number, [first = "", ...keys]: readonly string[]): ReadonlyMap<string, KeyShape> {
    const { walk } = this;
    const point = this.pointAt(file, offset);
    const wanted = { name: first.replace(/^[$@]/, ""), sigil: first.startsWith("$") ? "$" : "", key: keys[0] } as const;
    const found = point && lookUp(walk, wanted, point);
    let shape: ValueShape | undefined;
    if (found instanceof ReachedEntry) {
      const { entry } = found;
      shape = walk.run(entry.isBlock ? inferBlock(walk, bodyOf(entry), false) : finalOf(walk, entry, false)).shape;
    } else if (point && wanted.name === "self") shape = walk.run(inferBlock(walk, point.block, false)).shape;
    else if (!isAmbiguity(found)) shape = found?.shape;
    for (const key of keys) shape = shape?.kind === "object" ? shape.keys.get(key)?.shape : undefined;
    return shape?.kind === "object" ? shape.keys : new Map();
  }

  staticOf(subject: ReferenceTarget | Expression): StaticValue {
    if (subject.kind === "entry") {
      const all = this.entries.get(subject) ?? [];
      const own = all.find((entry) => this.walk.pointOf(entry).abstract) ?? all.at(-1);
      const last = own?.slot.last;
      return last ? this.walk.run(finalOf(this.walk, last, false)) : UNKNOWN_VALUE;
    }
    if (subject.kind === "local" || subject.kind === "operator" || subject.kind === "context") return UNKNOWN_VALUE;
    const value = literalValue(subject);
    return this.walk.inferred.get(subject) ?? (value === undefined ? UNKNOWN_VALUE : exactly(value));
  }

  shape(): ValueShape {
    return this.walk.run(inferBlock(this.walk, this.tree.root, false)).shape;
  }

  narrowed(key: KeyShape): ValueShape {
    const slot = this.walk.slots.get(key);
    return ((slot && this.walk.narrowings.get(slot)) ?? []).reduce((shape, narrow) => narrow(shape), key.shape);
  }

  known(): PartialValue {
    return { ...knownBlock(this.walk, this.tree.root, this.top), root: this.tree.root };
  }

  private sourceOf(file: string): Source | undefined {
    return this.files.find(({ path, source }) => path === file || source.name === file)?.source;
  }

  private keysOf({ keys, variables }: Block): EntryTarget[] {
    return [...keys.values(), ...(variables?.values() ?? [])].map(({ last, first }) =>
      this.walk.targetOf(last ?? first),
    );
  }

  /** The point of the innermost file, block, function or loop around an offset. */
  private pointAt(file: string, offset: number): ProgramPoint | undefined {
    const source = this.sourceOf(file);
    let best: { span: Span; point: ProgramPoint } | undefined;
    let outermost: ProgramPoint | undefined;
    const consider = (region: { span: Span; point: ProgramPoint }): void => {
      if (!best || region.span.start >= best.span.start) best = region;
    };
    for (const entry of this.walk.facts.entries) {
      if (entry.origin.unit.source !== source || entry.role === "copy") continue;
      if (entry.origin.unit.template && !this.walk.pointOf(entry).abstract) continue;
      const { value, keyEnd } = entry.node;
      const isTopOfFile = entry.origin.parent?.origin.unit !== entry.origin.unit && entry.block.isInDocument;
      if (isTopOfFile) outermost ??= this.walk.pointOf(entry);
      if (value.kind !== "Object" || offset <= keyEnd || !source) continue;
      const isInside = encloses(value, source, offset);
      const tail = entry.slot.last?.isBlock ? entry.slot.last : entry;
      if (isInside)
        consider({
          span: { start: keyEnd, end: value.end },
          point: { ...this.walk.pointOf(entry), block: bodyOf(tail) },
        });
    }
    for (const region of this.walk.regions)
      if (region.point.unit.source === source && holds(region.span, offset)) consider(region);
    const point = best?.point ?? outermost;
    return point && { ...point, item: undefined };
  }
}

/** True if the offset is inside the object. A section also covers the lines after its last member. */
function encloses({ style, start, end, members }: ObjectNode, { text }: Source, offset: number): boolean {
  const [inner] = members;
  if (
    style === "dotted" &&
    inner?.kind === "Entry" &&
    inner.value.kind === "Object" &&
    inner.value.style !== "braces"
  ) {
    return offset <= end || inner.value.style === "section";
  }
  if (style !== "braces") return style === "section" || offset <= end;
  return start < offset && (offset < end || (offset === end && text[end - 1] !== "}"));
}
