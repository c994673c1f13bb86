/** Definitions and references, across every document that holds a file. */
import type { Location } from "vscode-languageserver";
import type { Site } from "../../source/source.js";
import type { EntryTarget, LocalTarget, NameReference } from "../analysis/index.js";
import { selectedKeys } from "./selected-keys.js";
import type { FileId, View } from "./view.js";
import type { BufferPosition, Workspace } from "./workspace.js";

export interface Occurrence {
  readonly view: View;
  readonly id: FileId;
  readonly site: Site;
  /** Set where the name is defined and not merely used. */
  readonly defines: EntryTarget | LocalTarget | undefined;
}

const START = { line: 0, character: 0 };

export function definedTargets(reference: NameReference | undefined): (EntryTarget | LocalTarget)[] {
  return reference?.targets.filter((target) => target.kind === "entry" || target.kind === "local") ?? [];
}

export function siteKey(view: View, { source, span }: Site): string {
  return `${span.start} ${view.idOf(source.name)}`;
}

/** The definition that wins comes first. On an import, the imported file. */
export function definitions(workspace: Workspace, positions: readonly BufferPosition[]): Location[] {
  const found = positions.flatMap(({ view, file, offset }) => {
    const targets = definedTargets(view.analysis.referenceAt(file.path, offset));
    if (targets.length > 0) return targets.toReversed().map(({ site }) => workspace.locationOf(view, site));
    return file.imports
      .filter(({ site: { span } }) => span.start <= offset && offset <= span.end)
      .map(({ path }) => ({ uri: workspace.uriOf(view.idOf(path)), range: { start: START, end: START } }));
  });
  return [...new Map(found.map((location) => [JSON.stringify(location), location])).values()];
}

/** Every place that defines or uses the name, and the documents that were searched. */
export function occurrences(
  workspace: Workspace,
  positions: readonly BufferPosition[],
): { all: Occurrence[]; views: Set<View> } {
  const all = new Map<string, Occurrence>();
  const views = new Set(positions.map(({ view }) => view));
  const add = (view: View, site: Site, defines?: EntryTarget | LocalTarget): void => {
    const key = siteKey(view, site);
    if (all.has(key) && (!defines || all.get(key)?.defines)) return;
    const id = view.idOf(site.source.name);
    all.set(key, { view, id, site, defines });
    if (files.size < files.add(id).size) for (const other of workspace.viewsOf(id)) views.add(other);
  };
  const files = new Set<FileId>();
  const addTargets = (view: View, reference: NameReference | undefined): void => {
    for (const target of definedTargets(reference)) add(view, target.site, target);
  };
  for (const { view, file, offset } of positions) addTargets(view, view.analysis.referenceAt(file.path, offset));

  // A file may have several importers. Each may define the key again and lead to further files, so repeat until nothing
  // is added.
  for (let size = 0; size < all.size;) {
    size = all.size;
    for (const view of views) {
      const isKnown = ({ site }: { site: Site }): boolean => all.has(siteKey(view, site));
      for (const { site } of view.analysis.definitions.filter(isKnown)) {
        if (site.span.end > site.span.start)
          addTargets(view, view.analysis.referenceAt(site.source.name, site.span.start));
      }
      for (const { mentions, given } of selectedKeys(view.analysis)) {
        const sites = given.length > 0 ? [...mentions, ...given] : [];
        if (sites.some((site) => isKnown({ site }))) for (const site of sites) add(view, site);
      }
      for (const reference of view.analysis.references) {
        if (!isKnown(reference) && !definedTargets(reference).some(isKnown)) continue;
        add(view, reference.site);
        addTargets(view, reference);
      }
    }
  }
  return { all: [...all.values()], views };
}
