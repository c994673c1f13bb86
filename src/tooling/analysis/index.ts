/**
 * The static analysis that `tusk check`, `tusk types` and the language server share. `analyze` walks the document and
 * records facts, runs the rules on them, and adds the errors of dry runs. The result is an `Analysis`.
 */
import { resolve } from "node:path";
import { createHost } from "../../load/create-host.js";
import { expandFolders } from "../../load/folders/index.js";
import { valuesLayer } from "../../load/session.js";
import type { Input, ParsedFile } from "../../resolve/files.js";
import { gatherTree } from "../../resolve/gather.js";
import { realPath } from "../../resolve/permissions.js";
import { Unit } from "../../resolve/unit.js";
import { type Diagnostic, inSourceOrder } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { isSilenced } from "../../source/ignores.js";
import { Source } from "../../source/source.js";
import { RULES } from "../rules/index.js";
import type { CheckRule } from "../rules/rule.js";
import type { Analysis } from "./analysis.js";
import { dryRunDocument, withDryRunErrors } from "./dry-run/index.js";
import { RecoveringFiles } from "./files/recovering-files.js";
import { enterTree } from "./infer/blocks.js";
import { inferExpression } from "./infer/expressions.js";
import { visitDirective, visitItem } from "./infer/members.js";
import { DocumentAnalysis } from "./queries.js";
import { reportableInTests } from "./test-bodies.js";
import type { AnalysisOptions } from "./types.js";
import { withValueOrigins } from "./value-origins.js";
import { AnalysisWalk } from "./walk.js";

export type * from "./types.js";
export type { Analysis, Input };

/** Analyses the inputs as the layers of one document. Throws only a `TypeError`, for a wrong option. */
export function analyze(named: readonly Input[], options: AnalysisOptions = {}): Analysis {
  const { overlay: _overlay, cache: _cache, thorough: _thorough, ...ofLoad } = options;
  const expanded = expandFolders(named, ofLoad);
  // A check must not depend on which variables are set, so it leaves out the layers that are made from variables.
  const inputs = expanded.inputs.filter((input) => "path" in input || named.includes(input));
  const { operators, directives: hostDirectives = [], limits, allow, sandbox, baseDir, values, cache } = options;
  const found: Diagnostic[] = [...expanded.diagnostics];
  const warn = (diagnostic: Diagnostic): void => void found.push(diagnostic);
  const context = Object.fromEntries(Object.keys(options.context ?? {}).map((name) => [name, null]));
  const host = createHost(inputs, {
    operators,
    directives: hostDirectives,
    limits,
    allow,
    sandbox,
    baseDir,
    values,
    context,
    env: {},
    onWarning: warn,
  });
  const overlay = new Map(
    [...(expanded.overlay ?? []), ...(options.overlay ?? [])].map(([path, text]) => [realPath(path) ?? path, text]),
  );
  const { permissions } = host;
  const files = new RecoveringFiles(
    { limits: host.limits, permissions, baseDir: resolve(baseDir ?? ""), overlay, warn, listings: options.listings },
    cache,
  );

  const layers = inputs.flatMap((input): ParsedFile[] => {
    try {
      const file = files.layer(input);
      files.add(file, "name" in input ? input.name : undefined);
      return [file];
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      thrown.diagnostics.forEach(warn);
      return [];
    }
  });
  const isWhole = expanded.diagnostics.every(({ severity }) => severity !== "error") && layers.length === inputs.length;
  const units = [...layers, ...(values ? [valuesLayer({ values })] : [])].map((file, index) => new Unit(file, [index]));
  const isRule = (name: string): boolean => host.operators.find(name)?.rule !== undefined;
  const resolver = { files, warn, isStatic: true, isRule };
  const tree = gatherTree(resolver, units);
  const walk = new AnalysisWalk(host, files.unparsedNames, { expression: inferExpression, item: visitItem });
  walk.facts.hostDirectives = hostDirectives;
  walk.facts.hostHandlers = Object.keys(options.handlers ?? {});
  enterTree(walk, tree);
  for (const { directives, tests } of walk.facts.trees) {
    for (const item of [...directives, ...tests]) walk.later(visitDirective(walk, item.node, walk.pointOf(item)));
    walk.finish();
  }
  for (const work of walk.finalChecks) work();

  const size = [...files.all.keys()].reduce((sum, { text }) => sum + text.length, 0);
  const dryRun = { resolver, layers: units, size, isThorough: options.thorough === true };
  const tried = isWhole && files.unparsedNames.size === 0 ? dryRunDocument(walk, dryRun) : [];

  // Any other diagnostic on a line with a syntax error is probably caused by it, and is dropped.
  const lineOf = ({ file, line }: Diagnostic): string => `${file}:${line}`;
  const broken = new Set(found.filter(({ code }) => code === "syntax").map(lineOf));
  const holds = reportableInTests(walk.facts);
  const judge = (rule: CheckRule): Diagnostic[] =>
    isWhole
      ? [...rule(walk.facts)].filter((each) => !broken.has(lineOf(each)) && !isSilenced(each) && holds(each))
      : [];
  const judged = withDryRunErrors(
    RULES.flatMap(judge),
    judge(() => tried),
  );
  const top = { source: layers[0]?.source ?? new Source("", ""), span: { start: 0, end: 0 } };
  return new DocumentAnalysis(
    walk,
    tree,
    top,
    [...files.all.values()],
    inSourceOrder([...found.filter((each) => !isSilenced(each)), ...withValueOrigins(judged, () => walk.references())]),
    judge,
  );
}
