/** Data that is written like the settings of a feature, and that nothing reads. */
import type { Definition, Tree } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { findEntryAt } from "../../resolve/sites.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { Expression } from "../../syntax/ast.js";
import { nodesIn } from "../../syntax/walk.js";
import { isAboutAccess, isAboutTransport, isLeftOut, settingWords, whatGuards } from "../access-words.js";
import { type FileNodes, referencedNames } from "./nodes.js";

const FEATURES: readonly (readonly [RegExp, string])[] = [
  [/(^|_)cach(e|ing)(_|$)/, "Write `#cache { … }` for the stores, or `#cache 5m { … }` around routes."],
  [/(^|_)(middlewares?|compression|maintenance)(_|$)/, "Write it in `#middleware { … }`."],
  [/(^|_)(validation|saniti[sz]ation)(_|$)/, "Write `validate: { … }` on a route."],
  [/(^|_)(pagination|paging)(_|$)/, "Write `pagination: { … }` on a route, and read `@request.pagination`."],
  [/(^|_)performance(_|$)/, "Write `#cache 5m { … }` around routes, and `pagination` or `validate` on a route."],
];
/** A block with one of these names is often just data, so it is reported only if it holds an access setting. */
const SERVER = /^(api|web|server|http|gateway|api_gateway|web_server|routes)$/;

export function* unreadSettings({ root }: Tree, code: readonly FileNodes[]): Generator<Diagnostic> {
  const read = referencedNames(code.flatMap(({ nodes }) => nodes));
  for (const { key, last: entry } of root.keys.values()) {
    if (!entry || key.startsWith("#") || read.has(key)) continue;
    const hint = adviceFor(key, entry);
    if (hint)
      yield warning("no-effect", `\`${key}\` is plain data that nothing reads, so it does nothing`, entry.keySite, {
        hint,
      });
  }
}

function adviceFor(key: string, { node: { value }, isBlock }: Definition): string | undefined {
  // Text, such as `jwt_secret: "…"`, is a value for something else to use.
  if (!isBlock && !(value.kind === "Literal" && value.value === true) && value.kind !== "List") return undefined;
  const words = settingWords(key);
  if (isAboutAccess(key) || isAboutTransport(key) || isLeftOut(key)) return whatGuards(key);
  if (!isBlock) return undefined;
  if (!SERVER.test(words)) return FEATURES.find(([named]) => named.test(words))?.[1];
  const [guard] = nodesIn(value).flatMap((node) =>
    node.kind === "Entry" && typeof node.key === "string" && (isAboutAccess(node.key) || isAboutTransport(node.key))
      ? node.key
      : [],
  );
  return guard && whatGuards(guard);
}

/**
 * Warns of an entry of `rbac.resources` that no rule names in its `resource`. By itself, such an entry protects
 * nothing.
 */
export function* unnamedResources({ root }: Tree, code: readonly FileNodes[]): Generator<Diagnostic> {
  const found = findEntryAt(root, ["#auth", "rbac", "resources"]);
  if (!found?.entry.isBlock || found.rest.length > 0) return;
  const resources = bodyOf(found.entry).keys;
  const given = code.flatMap(({ nodes }) =>
    nodes.flatMap((node): Expression[] => {
      if (node.kind === "Entry") return node.key === "resource" ? [node.value] : [];
      return node.kind === "Directive"
        ? node.args.flatMap(({ name, value }) => (name === "resource" ? value : []))
        : [];
    }),
  );
  const names = given.map((node) =>
    node.kind === "Literal" || (node.kind === "Text" && resources.has(node.value)) ? node.value : undefined,
  );
  // A `resource` that is computed could name any of them.
  if (names.includes(undefined)) return;
  for (const { key, last } of resources.values()) {
    if (!last || names.includes(key)) continue;
    yield warning("no-effect", `No rule names the resource \`${key}\`, so it guards nothing`, last.keySite, {
      hint: `Put \`#auth { resource: ${JSON.stringify(key)} } { … }\` around its routes.`,
    });
  }
}
