/**
 * `file`: a file that the document names is not there. A key or a certificate may come only with the deployment, so a
 * file that is read gets a warning only if one with nearly its path exists.
 */
import { basename, dirname, extname, join } from "node:path";
import { Spellings } from "../../../resolve/misspellings.js";
import { type Diagnostic, warning } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { Site } from "../../../source/source.js";
import { didYouMean } from "../../../source/suggest.js";
import type { NamedFiles } from "../../analysis/files/named-files.js";
import type { CheckRule } from "../rule.js";

const MOST_FOLDERS = 32;

export const missingFiles: CheckRule = function* ({ calls, directives, namedFiles: files, tested }) {
  for (const { point, operator, match, values } of calls) {
    const isRead = /^file\.(read|json|size)$/.test(operator.name);
    if (point.caught || match instanceof Fault || !(isRead || /^render(_with_layout)?$/.test(operator.name))) continue;
    for (const node of values.keys()) {
      if (node.kind !== "Literal" || typeof node.value !== "string") continue;
      const site = point.unit.site(node);
      if (!isRead) yield* missingTemplate(files, node.value, site);
      else if (!tested.has(node.value)) yield* misplacedFile(files, node.value, site);
    }
  }
  for (const fact of directives.filter(({ node }) => node.name === "database")) {
    const { keys } = fact.settings();
    const setup = keys?.get("setup");
    if (typeof setup?.value !== "string" || !files.isMissing(setup.site.source.folder, setup.value)) continue;
    const hint = didYouMean(basename(setup.value), files.list(setup.site.source.folder, dirname(setup.value)) ?? []);
    yield warning("file", `There is no setup script ${setup.value}`, setup.site, { hint });
  }
};

export function templatePath(name: string): string {
  return join("templates", extname(name) ? name : `${name}.html`);
}

function* missingTemplate(files: NamedFiles, name: string, site: Site): Iterable<Diagnostic> {
  const { folder } = site.source;
  const names = files.list(folder, "templates");
  if (!names || !files.isMissing(folder, templatePath(name))) return;
  const hint = didYouMean(name, names) ?? "Templates are the files under `templates/`, beside this file.";
  yield warning("file", `There is no template ${name}`, site, { hint });
}

function* misplacedFile(files: NamedFiles, path: string, site: Site): Iterable<Diagnostic> {
  const { folder } = site.source;
  if (!files.isMissing(folder, path)) return;
  const name = basename(path);
  const [alike] = new Spellings(files.list(folder, dirname(path)) ?? []).meantBy(name);
  const below = (files.list(folder, ".") ?? []).filter((each) => each.endsWith("/")).slice(0, MOST_FOLDERS);
  const home = alike ? dirname(path) : [".", ...below].find((each) => files.list(folder, each)?.includes(name));
  if (home === undefined) return;
  yield warning("file", `There is no file ${path}`, site, { hint: `Did you mean \`${join(home, alike ?? name)}\`?` });
}
