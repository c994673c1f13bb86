/**
 * A selection such as `[name == "web"].image` may pick any item, so a key that it names is treated as the same key in
 * every item.
 */
import type { Site, Source } from "../../source/source.js";
import type { Node } from "../../syntax/ast.js";
import { extendedBy, isImport } from "../../syntax/calls.js";
import { bodiesOf, childrenOf } from "../../syntax/walk.js";
import type { Analysis, EntryTarget } from "../analysis/index.js";

export interface SelectedKey {
  readonly name: string;
  /** Where selections name it. */
  readonly mentions: Site[];
  /** Where items give it. */
  readonly given: Site[];
  /** Some of the list is computed, so other items may give it too. */
  isComputed: boolean;
}

const known = new WeakMap<Analysis, SelectedKey[]>();

export function selectedKeys(analysis: Analysis): SelectedKey[] {
  let all = known.get(analysis);
  if (all) return all;
  known.set(analysis, (all = []));
  const seen = new Set<EntryTarget>();
  for (const target of analysis.definitions) {
    if (target.kind !== "entry" || target.node.value.kind !== "Selection" || seen.has(target)) continue;
    const definitions = entriesAt(analysis, target.site.source, target.site.span.start);
    for (const each of definitions) seen.add(each);
    all.push(...keysOfList(analysis, definitions));
  }
  return all;
}

export function entriesAt(analysis: Analysis, { name }: Source, offset: number): EntryTarget[] {
  return analysis.referenceAt(name, offset)?.targets.filter((target) => target.kind === "entry") ?? [];
}

function keysOfList(analysis: Analysis, definitions: readonly EntryTarget[]): SelectedKey[] {
  const byPath = new Map<string, SelectedKey>();
  const computed: string[] = [];
  const followed = new Set<EntryTarget>();
  const keyAt = (path: string, name: string): SelectedKey => {
    const key = byPath.get(`${path}.${name}`) ?? { name, mentions: [], given: [], isComputed: false };
    byPath.set(`${path}.${name}`, key);
    return key;
  };
  /** @param selects the node stands in a selection */
  const visit = (node: Node, source: Source, path: string, selects: boolean): void => {
    if (node.kind === "Selection") {
      visitCondition(node.selector, source, path);
      if (node.value) visit(node.value, source, path, true);
    } else if (node.kind === "Entry" && typeof node.key === "string") {
      if (node.variable) return;
      const { mentions, given } = keyAt(path, node.key);
      (selects ? mentions : given).push({ source, span: { start: node.start, end: node.keyEnd } });
      visit(node.value, source, `${path}.${node.key}`, selects);
    } else if (node.kind === "Name") {
      const targets = entriesAt(analysis, source, node.end);
      if (targets.length === 0) computed.push(path);
      for (const target of targets.filter((each) => !followed.has(each))) {
        followed.add(target);
        visit(target.node.value, target.site.source, path, false);
      }
    } else {
      const parts = partsOfValue(node);
      if (!parts) computed.push(path);
      for (const part of parts ?? []) visit(part, source, path, selects);
    }
  };
  const visitCondition = (node: Node, source: Source, path: string): void => {
    const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
    if (head.kind === "Name" && head.sigil !== "$") {
      const keys = steps.flatMap((step) => (step.kind === "Key" ? { name: step.key, end: step.end } : []));
      let outer = path;
      for (const { name, end } of head.name === "item" ? keys : [head, ...keys]) {
        keyAt(outer, name).mentions.push({ source, span: { start: end - name.length, end } });
        outer += `.${name}`;
      }
    }
    for (const child of childrenOf(node)) if (child !== head) visitCondition(child, source, path);
    if (head !== node && head.kind !== "Name") visitCondition(head, source, path);
  };
  for (const { node, site } of definitions) visit(node.value, site.source, "", false);
  for (const [path, key] of byPath) key.isComputed = computed.some((outer) => path.startsWith(`${outer}.`));
  return [...byPath.values()].filter(({ mentions }) => mentions.length > 0);
}

/** The parts of a value that give its items and keys. Undefined if it is computed. */
export function partsOfValue(node: Node): readonly Node[] | undefined {
  switch (node.kind) {
    case "List":
    case "Object":
    case "Spread":
      return childrenOf(node);
    case "Generator":
      return [node.body];
    case "Conditional":
      return [...node.arms.map(({ value }) => value), node.otherwise];
    case "If":
    case "Switch":
      return bodiesOf(node).flat();
    case "Effect": {
      const template = extendedBy(node.value);
      return template ? [template] : isImport(node.value) ? undefined : [];
    }
    case "Binary":
      return node.rest.every(({ operator }) => ["+", "??", "||"].includes(operator)) ? childrenOf(node) : [];
    case "Name":
    case "Path":
    case "Entry":
      return undefined;
    default:
      return [];
  }
}
