/** Finds keys that a type or an amendment may link to a renamed key, where only a load could confirm the link. */
import type { Site, Source } from "../../source/source.js";
import type { Entry, Node } from "../../syntax/ast.js";
import { childrenOf } from "../../syntax/walk.js";
import type { ValueShape } from "../analysis/index.js";
import { entriesAt, partsOfValue, selectedKeys } from "./selected-keys.js";
import type { View } from "./view.js";

/** @param isRenamed true for a site that the rename changes */
export function findUntrackedKey(view: View, name: string, isRenamed: (site: Site) => boolean): Site | undefined {
  const { analysis } = view;
  const entries = [...view.files.values()].flatMap(({ ast, source }) => (ast ? entriesNamed(name, ast, source) : []));
  const isField = entries.some(({ site, inType }) => inType && isRenamed(site));

  const intoComputed = entries.find(({ node, site, amends }) => {
    const targets = amends ? entriesAt(analysis, site.source, node.start) : undefined;
    return targets?.every((target) => target.node === node || target.node.amends);
  });
  const selected = selectedKeys(analysis)
    .flatMap((key) => (key.name === name && key.isComputed ? key.mentions : []))
    .find((site) => !isField || !isRenamed(site));
  return intoComputed?.site ?? selected ?? (isField ? findUnfollowedRecord(view, name, isRenamed) : undefined);
}

interface NamedEntry {
  readonly node: Entry;
  readonly site: Site;
  readonly inType: boolean;
  /** It is part of an `override` or a `delete`, and not in a selection. */
  readonly amends: boolean;
}

function entriesNamed(name: string, root: Node, source: Source): NamedEntry[] {
  const found: NamedEntry[] = [];
  const visit = (node: Node, inType: boolean, inAmendment: boolean, inSelection: boolean): void => {
    const isEntry = node.kind === "Entry";
    const amends = (isEntry && node.amends !== undefined) || (inAmendment && (isEntry || node.kind === "Object"));
    if (isEntry && node.key === name && !node.variable) {
      const site = { source, span: { start: node.start, end: node.keyEnd } };
      found.push({ node, site, inType, amends: amends && !inSelection });
    }
    for (const child of childrenOf(node))
      visit(child, inType || node.kind === "Type", amends, inSelection || node.kind === "Selection");
  };
  visit(root, false, false, false);
  return found;
}

/**
 * Finds a value whose type has the renamed field, and which is either computed or has a key of that name that the
 * rename missed.
 */
function findUnfollowedRecord({ analysis }: View, name: string, isRenamed: (site: Site) => boolean): Site | undefined {
  const holdsField = (whole: ValueShape): boolean => {
    const shapes = new Set([whole]);
    for (const shape of shapes) {
      if (shape.kind === "array") shapes.add(shape.items);
      if (shape.kind === "union") for (const option of shape.options) shapes.add(option);
      if (shape.kind !== "object") continue;
      const site = shape.keys.get(name)?.site;
      if (site && isRenamed(site)) return true;
      for (const key of shape.keys.values()) shapes.add(key.shape);
      if (shape.rest) shapes.add(shape.rest);
    }
    return false;
  };
  const search = (node: Node, source: Source): Site | undefined => {
    if (node.kind === "Entry" && typeof node.key === "string") {
      const site = { source, span: { start: node.start, end: node.keyEnd } };
      // A key with a declared type is tracked by the analysis. The loop below searches its value separately.
      if (node.variable || entriesAt(analysis, source, node.start).some((target) => target.node.type)) return undefined;
      return node.key === name && !isRenamed(site) ? site : undefined;
    }
    const parts = partsOfValue(node);
    if (parts) return parts.reduce<Site | undefined>((found, part) => found ?? search(part, source), undefined);
    const targets = node.kind === "Name" ? entriesAt(analysis, source, node.end) : [];
    const isTemplate = targets.length > 0 && targets.every(({ node: { value } }) => /^(Object|Type)$/.test(value.kind));
    const hasType = (node.kind === "Name" || node.kind === "Path") && holdsField(analysis.staticOf(node).shape);
    return isTemplate || hasType ? undefined : { source, span: node };
  };
  for (const target of analysis.definitions) {
    if (target.kind !== "entry" || !holdsField(analysis.staticOf(target).shape)) continue;
    const found = search(target.node.value, target.site.source);
    if (found) return found;
  }
  return undefined;
}
