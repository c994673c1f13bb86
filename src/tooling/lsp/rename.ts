/** A rename is tried on a copy first, and refused unless every name still means what it meant. */
import { LSPErrorCodes, ResponseError, type TextEdit, type WorkspaceEdit } from "vscode-languageserver";
import { describeSite, type Diagnostic } from "../../source/diagnostic.js";
import type { Site, Span } from "../../source/source.js";
import { isTypeName } from "../../syntax/lexer/types.js";
import type { EntryTarget, LocalTarget } from "../analysis/index.js";
import { isName } from "./cursor.js";
import { definedTargets, occurrences, siteKey } from "./navigation.js";
import { rangeOf } from "./positions.js";
import { findUntrackedKey } from "./untracked-keys.js";
import { findUntrackedUse } from "./untracked-uses.js";
import type { FileId, View } from "./view.js";
import type { BufferPosition, Workspace } from "./workspace.js";

function refusal(reason: string): ResponseError {
  return new ResponseError(LSPErrorCodes.RequestFailed, `Cannot rename: ${reason}`);
}

/** The name at a place, without its quotes. Throws if it is not one that the files define. */
export function renamable(position: BufferPosition | undefined): { site: Site; target: EntryTarget | LocalTarget } {
  const reference = position?.view.analysis.referenceAt(position.file.path, position.offset);
  const target = definedTargets(reference).at(-1);
  if (!reference || !target) throw refusal("there is no key, variable or parameter here.");
  if (target.kind === "entry" && target.path.startsWith("#") && !target.node.variable) {
    throw refusal("a directive reads its settings by name.");
  }
  return { site: unquoted(reference.site), target };
}

function unquoted({ source, span }: Site): Site {
  const quote = /^["'`]/.test(source.slice(span)) ? 1 : 0;
  return { source, span: { start: span.start + quote, end: span.end - quote } };
}

export function rename(workspace: Workspace, positions: readonly BufferPosition[], written: string): WorkspaceEdit {
  const { target } = renamable(positions[0]);
  const name = target.kind === "entry" && target.node.variable ? written.replace(/^\$/, "") : written;
  if (!isName(name)) throw refusal("a name has letters, digits, `_` and `-`, and starts with a letter or `_`.");
  if (target.kind === "entry" && target.node.value.kind === "Type" && (!isTypeName(name) || name.includes("-"))) {
    throw refusal("the name of a type starts with a capital, and has no `-`.");
  }
  const { all, views } = occurrences(workspace, positions);
  const changes: Record<string, TextEdit[]> = {};
  const edits = new Map<FileId, { text: string; spans: Span[] }>();
  for (const { view, id, site } of all) {
    const { source, span } = unquoted(site);
    if (!view.files.get(id)?.ast) throw refusal(`it is defined in ${source.name}, which is not a .tsk file.`);
    if (/[\\/]node_modules[\\/]/.test(id)) throw refusal(`${source.name} belongs to an installed package.`);
    if (source.slice(span) !== target.name) throw refusal(`it is spelled differently at ${describeSite(site)}.`);
    (changes[workspace.uriOf(id)] ??= []).push({ range: rangeOf(source, span), newText: name });
    const edit = edits.get(id) ?? { text: source.text, spans: [] };
    edit.spans.push(span);
    edits.set(id, edit);
  }

  const texts = new Map([...edits].map(([id, { text, spans }]) => [id, replaced(text, spans, name)]));
  const renamed = new Set(all.map(({ view, site }) => siteKey(view, site)));
  const growth = name.length - target.name.length;
  for (const view of views) {
    const broken = view.analysis.diagnostics.find(({ code, severity }) => code === "syntax" && severity === "error");
    if (broken) throw refusal(`the syntax error at ${broken.file}:${broken.line} may hide a use.`);
    const isRenamed = (site: Site): boolean => renamed.has(siteKey(view, site));
    const isKey = target.kind === "entry" && !target.node.variable;
    const hidden =
      findUntrackedUse(view, target, name, isRenamed) ??
      (isKey ? findUntrackedKey(view, target.name, isRenamed) : undefined);
    if (hidden) throw refusal(`${describeSite(hidden)} may use \`${target.name}\` in a way that cannot be followed.`);
    verify(view, workspace.viewWithTexts(view, texts), [target.name, name], ({ source, span }) => {
      const earlier = edits.get(view.idOf(source.name))?.spans.filter(({ end }) => end <= span.start).length ?? 0;
      return { source, span: { ...span, start: span.start + earlier * growth } };
    });
  }
  return { changes };
}

function replaced(text: string, spans: Span[], name: string): string {
  spans.sort((a, b) => a.start - b.start);
  const pieces = spans.map(({ start }, index) => text.slice(spans[index - 1]?.end ?? 0, start));
  return [...pieces, text.slice(spans.at(-1)?.end)].join(name);
}

/** @param moved where a site of `before` stands in `after` */
function verify(before: View, after: View, names: readonly string[], moved: (site: Site) => Site): void {
  const old = meanings(before, names, moved);
  const now = meanings(after, names, (site) => site);
  for (const [key, { site }] of [...old, ...now]) {
    if (old.get(key)?.meaning === now.get(key)?.meaning) continue;
    throw refusal(`the new name would change the meaning of ${describeSite(site)}.`);
  }
  const errors = ({ analysis }: View): Diagnostic[] =>
    analysis.diagnostics.filter(({ severity }) => severity === "error");
  const known = new Set(errors(before).map(({ file, line, code }) => `${file}:${line}:${code}`));
  const added = errors(after).find(({ file, line, code }) => !known.has(`${file}:${line}:${code}`));
  if (added) throw refusal(`it would cause an error at ${added.file}:${added.line}: ${added.message}.`);
}

/** For each use of any name, and each definition of one of `names`, the definitions that it stands for. */
function meanings(
  view: View,
  names: readonly string[],
  moved: (site: Site) => Site,
): Map<string, { site: Site; meaning: string }> {
  const { analysis } = view;
  const defined = analysis.definitions
    .filter(({ name }) => names.includes(name))
    .flatMap(({ site }) => analysis.referenceAt(site.source.name, site.span.start) ?? []);
  return new Map(
    [...analysis.references, ...defined].map(({ site, targets }) => {
      const meaning = targets.map((target) => ("site" in target ? siteKey(view, moved(target.site)) : target.name));
      return [siteKey(view, moved(site)), { site, meaning: meaning.join("\n") }];
    }),
  );
}
