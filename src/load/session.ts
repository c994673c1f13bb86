import { resolve } from "node:path";
import { evaluatePath, evaluateTree } from "../evaluate/blocks/document.js";
import { settled } from "../evaluate/blocks/settle.js";
import { runAfterLoad } from "../evaluate/calls/call.js";
import { type Activation, Run } from "../evaluate/run/run.js";
import { runAsync, runSync } from "../evaluate/run/scheduler.js";
import type { Step } from "../evaluate/run/task.js";
import { type Evaluator, evaluatorOf } from "../evaluate/scope/scope.js";
import type { Trace } from "../evaluate/trace/trace.js";
import type { Value } from "../evaluate/values/value.js";
import { compare, type Tree } from "../resolve/block.js";
import type { Data } from "../resolve/data-formats.js";
import { dottedEntry, Spelled } from "../resolve/data-nodes.js";
import { Files, type Input, type ParsedFile } from "../resolve/files.js";
import { gatherTree } from "../resolve/gather.js";
import { parseKeyPath } from "../resolve/key-path.js";
import { findKey } from "../resolve/names.js";
import { siteBelow } from "../resolve/sites.js";
import { Unit } from "../resolve/unit.js";
import { Fault } from "../source/fault.js";
import { type Site, Source } from "../source/source.js";
import type { Directive } from "../syntax/ast.js";
import { createHost, emitter, type HostSetup, optionData } from "./create-host.js";
import { startSqliteIfLikely } from "./early-sqlite.js";
import { type Expanded, expandFolders, idleStage } from "./folders/index.js";
import { asTuskError, checkSize } from "./host-values.js";
import { ignoredSettings } from "./ignored-settings.js";
import { checkOptions, type Options } from "./options.js";
import { refuseSecretsIn } from "./public-result.js";
import { Strictness } from "./strictness.js";

export type { Input };

export interface DeclaredDirective {
  readonly node: Directive;
  readonly site: Site;
}

const START = { start: 0, end: 0 };

/** One document and its connections. Every method throws a `TuskError` for a problem in the input. */
export class Session {
  readonly host: Evaluator;
  /** The inputs with each folder replaced by its layers, and the stage that chose them. */
  readonly expanded: Expanded;
  /** Present when its values can be explained. */
  readonly trace: Trace | undefined;
  private readonly strictness: Strictness;
  private readonly files: Files;
  private readonly values: ParsedFile | undefined;
  /** The start of the first layer. */
  private top: Site;
  /** True once a load has begun that evaluates everything, and may wait. */
  private mayQuery = false;

  /** Throws a `TypeError` for a wrong option. */
  constructor(named: readonly Input[], given: Options, hostSetup?: HostSetup) {
    checkOptions(given);
    this.trace = hostSetup?.trace;
    const { inputs, options } = (this.expanded = expandFolders(named, given, hostSetup));
    const strictness = (this.strictness = new Strictness(options.strict ?? false, options.onWarning ?? emitter()));
    strictness.begin();
    this.host = createHost(
      inputs,
      options.strict ? { ...options, onWarning: (each) => strictness.warn(each) } : options,
      hostSetup,
    );
    const { limits, permissions } = this.host;
    this.files = new Files({
      limits,
      permissions,
      freshness: this.host.freshness,
      pinned: hostSetup?.pinned,
      overlay: this.expanded.overlay,
      baseDir: resolve(options.baseDir ?? ""),
      warn: (warning) => this.host.warn(warning),
      beforeParse: (text) => this.mayQuery && startSqliteIfLikely(text, this.host),
    });
    this.values = options.values && valuesLayer(options);
    const [first = { path: "" }] = named;
    this.top = { source: new Source("path" in first ? first.path : first.name, ""), span: START };
  }

  /** The whole document, with secrets still marked and functions still in place. */
  evaluate(): Promise<Value> {
    const { strictness } = this;
    this.mayQuery = true;
    function* load(tree: Tree, activation: Activation): Step<Value> {
      const value = yield* evaluateTree(tree, activation);
      evaluatorOf(activation).lastLayer?.warnOfUnusedVariables();
      for (const warning of ignoredSettings(tree)) evaluatorOf(activation).warn(warning);
      strictness.refuse();
      yield* runAfterLoad(tree, activation);
      return value;
    }
    return runAsync(this.within("load", load));
  }

  evaluateSync(): Value {
    return runSync(this.within("sync", evaluateTree));
  }

  /** The value at a path such as `a.b[0]`, evaluating only what it needs. */
  get(path: string): Promise<Value> {
    const keys = parseKeyPath(path) ?? [path];
    const missing = (hint: string): Fault =>
      Fault.at("unknown-key", `There is no key \`${path}\``, this.siteOf(keys), { hint });
    function* find(tree: Tree, activation: Activation): Step<Value> {
      const answer = yield* evaluatePath(tree, keys, activation);
      if (answer.value === undefined) throw missing(answer.hint);
      return answer.value;
    }
    return runAsync(this.within("load", find, keys));
  }

  /**
   * Runs `work` on the document, and evaluates only what it asks for. It is for a command that needs only some
   * settings.
   */
  async consult<T>(work: (tree: Tree, activation: Activation) => Step<T>): Promise<T> {
    let result: T | undefined;
    function* ask(tree: Tree, activation: Activation): Step<Value> {
      yield* settled(tree.root, activation);
      result = yield* work(tree, activation);
      return null;
    }
    await runAsync(this.within("load", ask));
    return result as T;
  }

  /** The layers as they are written, with nothing evaluated. Throws a `Fault`. */
  tree(): Tree {
    return (this.host.trees.main ??= this.gatherLayers());
  }

  /** After `evaluate`: every directive that is not nested in another, in source order. */
  directives(): DeclaredDirective[] {
    const { directives = [], tests = [] } = this.host.trees.main ?? {};
    return [...directives, ...tests].sort(compare).map(({ node, site }) => ({ node, site }));
  }

  /** Where the value at a path is written, or the nearest thing around it that is. */
  siteOf([first, ...rest]: readonly (string | number)[]): Site {
    const root = this.host.trees.main?.root;
    const entry = root && first !== undefined ? findKey(root, String(first), undefined, false) : undefined;
    return entry ? siteBelow(entry, rest) : this.top;
  }

  /**
   * Runs work that counts as part of the load, such as reading the directives, so that `strict` covers its warnings.
   */
  async stillLoading<T>(work: () => Promise<T>): Promise<T> {
    this.strictness.begin();
    try {
      const result = await work();
      this.strictness.refuse();
      return result;
    } finally {
      this.strictness.end();
    }
  }

  close(): Promise<void> {
    return this.host.resources.close();
  }

  private *within(
    mode: Run["mode"],
    work: (tree: Tree, activation: Activation) => Step<Value>,
    at: readonly string[] = [],
  ): Step<Value> {
    try {
      const tree = this.tree();
      const run = new Run(this.host, mode);
      run.check(this.top);
      const value = yield* work(tree, run.activation);
      this.host.lastLayer?.warnOfUnusedVariables();
      checkSize(value, this.host, (keys) => this.siteOf([...at, ...keys]));
      refuseSecretsIn(value, this.host, (keys) => this.siteOf(keys), at);
      this.strictness.refuse();
      return value;
    } catch (thrown) {
      throw asTuskError(thrown, this.top);
    } finally {
      this.strictness.end();
    }
  }

  /**
   * Reads the layers and builds the tree. It reads them all before it throws, so that their errors are reported
   * together.
   */
  private gatherLayers(): Tree {
    const { host, files } = this;
    const faults: Fault[] = [];
    const attempt = <T>(read: () => T): T[] => {
      try {
        return [read()];
      } catch (thrown) {
        if (!(thrown instanceof Fault)) throw thrown;
        faults.push(thrown);
        return [];
      }
    };
    for (const diagnostic of this.expanded.diagnostics) {
      if (diagnostic.severity === "error") faults.push(Fault.of(diagnostic));
      else host.warn(diagnostic);
    }
    if (this.expanded.options.stage !== undefined && this.expanded.stage === undefined) host.warn(idleStage(this.top));
    attempt(() => host.env);
    const layers = this.expanded.inputs.flatMap((input) => attempt(() => files.layer(input)));
    Fault.throwAny(faults);
    if (layers[0]) this.top = { source: layers[0].source, span: START };
    const units = [...layers, ...(this.values ? [this.values] : [])].map((file, index) => new Unit(file, [index]));
    const isRule = (name: string): boolean => host.operators.find(name)?.rule !== undefined;
    const isContext = (name: string): boolean => host.context.has(name);
    const tree = gatherTree({ files, isRule, isContext, warn: (warning) => host.warn(warning) }, units);
    host.lastLayer?.join(tree, layers.length);
    return tree;
  }
}

export function valuesLayer(options: Options): ParsedFile {
  const members = [...optionData(options, "values")].map(([path, data]) => {
    const keys = parseKeyPath(path);
    if (!keys) throw new TypeError(`Cannot set \`${path}\`: a path is keys with dots between them, such as a.b[0].`);
    const given = options.values?.[path];
    return dottedEntry(keys, data as Data, given instanceof Spelled ? given.text : undefined);
  });
  return {
    source: new Source("<values>", ""),
    identity: "values",
    members,
    data: { kind: "Object", ...START, style: "braces", members },
  };
}
