/** The directives of a loaded document, with their settings evaluated. Its session must have `serves` set. */
import { completion } from "../evaluate/blocks/completion.js";
import { blockValue, valueOf } from "../evaluate/blocks/entries.js";
import { localBlock, scopeOf } from "../evaluate/blocks/progress.js";
import { runAll, toFault } from "../evaluate/errors/faults.js";
import { Closure } from "../evaluate/functions/closures.js";
import { Run } from "../evaluate/run/run.js";
import { runAsync } from "../evaluate/run/scheduler.js";
import { need, type Step, Task, waitFor } from "../evaluate/run/task.js";
import { Scope } from "../evaluate/scope/scope.js";
import type { Dict, Value } from "../evaluate/values/value.js";
import { type Block, compare, originOf, type Tree } from "../resolve/block.js";
import { entryNode } from "../resolve/data-nodes.js";
import { isConfiguration } from "../resolve/directives.js";
import { bodyOf } from "../resolve/gather.js";
import { findKey } from "../resolve/names.js";
import { siteBelow } from "../resolve/sites.js";
import type { Site } from "../source/source.js";
import type { Directive } from "../syntax/ast.js";
import { asTuskError } from "./host-values.js";
import type { Session } from "./session.js";

export interface EvaluatedDirective {
  readonly node: Directive;
  /** The arguments that have no name. */
  readonly args: readonly Value[];
  /** With the named arguments. One that is evaluated for each request is a `PerRequest`. */
  readonly settings: Dict;
  /** Where a setting is written, or else the directive's name. */
  siteOf(this: void, ...keys: (string | number)[]): Site;
  /** The settings are in its scope. */
  readonly handler: Closure | undefined;
  readonly nested: readonly EvaluatedDirective[];
  /** The scope in which the handler is defined. */
  readonly scope: Scope;
}

export interface EvaluatedDirectives {
  /** Each `#name { … }` that stands alone, with its repeats merged, by name. */
  readonly configuration: ReadonlyMap<string, EvaluatedDirective>;
  /** All others, in source order. */
  readonly others: readonly EvaluatedDirective[];
}

/** @param wanted picks top-level directives, so that the settings of the others are not evaluated */
export function readDirectives(
  session: Session,
  wanted: (node: Directive) => boolean = () => true,
): Promise<EvaluatedDirectives> {
  const { root, directives } = session.host.trees.main as Tree;
  const { activation } = new Run(session.host, "load");
  function* read(): Step<EvaluatedDirectives> {
    const configuration = new Map<string, EvaluatedDirective>();
    const tasks: Task<EvaluatedDirective>[] = [];
    for (const item of directives.filter(({ node }) => wanted(node)).sort(compare)) {
      const { node } = item;
      const scope = scopeOf(item, activation).seeingItself();
      const entry = isConfiguration(node) ? root.keys.get(`#${node.name}`)?.last : undefined;
      if (!entry?.isBlock) tasks.push(new Task(readOne(node, scope)));
      else if (!configuration.has(node.name)) {
        const settings = (yield* waitFor(valueOf(entry, activation))) as Dict;
        configuration.set(node.name, {
          node,
          args: [],
          settings,
          siteOf: sitesIn(bodyOf(entry), node, scope),
          handler: undefined,
          nested: [],
          scope,
        });
      }
    }
    yield* runAll(tasks);
    return { configuration, others: tasks.map((task) => task.result()) };
  }
  return runAsync(read()).catch((thrown: unknown) => {
    throw asTuskError(thrown, session.siteOf([]));
  });
}

function* readOne(node: Directive, outer: Scope): Step<EvaluatedDirective> {
  const { unit, activation } = outer;
  try {
    const args: Value[] = [];
    for (const { name, value } of node.args) if (name === undefined) args.push(yield* outer.evaluate(value));
    const named = node.args.flatMap(({ name, value, start }) =>
      name === undefined ? [] : { ...entryNode(name, value), start, keyEnd: start + name.length },
    );
    const members = [...named, ...node.settings.members];
    const block = localBlock({ ...node.settings, members }, outer, { ...originOf(unit), settingsDepth: 1 });
    yield* need(completion(block, activation));
    const settings = yield* blockValue(block, activation);
    const scope = new Scope(unit, block, undefined, undefined, false, activation);
    const tasks = node.nested.map((inner) => new Task(readOne(inner, outer)));
    yield* runAll(tasks);
    const handler = node.handler && new Closure(node.handler, scope);
    return {
      node,
      args,
      settings,
      siteOf: sitesIn(block, node, outer),
      handler,
      nested: tasks.map((task) => task.result()),
      scope,
    };
  } catch (thrown) {
    throw toFault(thrown, unit.site(node));
  }
}

function sitesIn(block: Block, node: Directive, { unit }: Scope): EvaluatedDirective["siteOf"] {
  return (...[key, ...rest]) => {
    const entry = key === undefined ? undefined : findKey(block, String(key), undefined, false);
    return entry ? siteBelow(entry, rest) : unit.site({ start: node.start, end: node.nameEnd });
  };
}
