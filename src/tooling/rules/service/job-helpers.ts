/** A function that a job calls uses what only a request or a command has. */
import { needsProvider } from "../../../operators/provided.js";
import { findEntryAt } from "../../../resolve/sites.js";
import { warning } from "../../../source/diagnostic.js";
import type { Source, Span } from "../../../source/source.js";
import type { Node } from "../../../syntax/ast.js";
import { calleeOf } from "../../../syntax/calls.js";
import { nodesIn } from "../../../syntax/walk.js";
import { worksIn } from "./operators.js";
import type { ServiceOutline } from "./outline.js";

const NOT_IN_JOBS = new Set(["request", "params", "args", "input", "auth"]);

/** These are warnings, since a function that requests also use may keep jobs out of that branch. */
export function judgeJobHelpers(outline: ServiceOutline): void {
  const { service, handlers } = outline;
  const helpers = [...helpersOfJobs(outline)];
  const report = (source: Source, span: Span, name: string): void => {
    const isInHelper = helpers.some(
      ([node, own]) => own === source && node.start <= span.start && span.end <= node.end,
    );
    if (!isInHelper || handlers.at(source, span)) return;
    const message = `A job calls this function, and there is no \`@${name}\` in a job`;
    const hint = "Use it in the handler of the route or the command, and pass the function what it needs.";
    service.problems.push(warning("unsupported", message, { source, span }, { hint }));
  };
  for (const { operator, point, span } of service.facts.calls)
    if (needsProvider(operator) && !worksIn(operator.name).includes("job") && !point.caught)
      report(point.unit.source, span, operator.name);
  for (const { point, node, isGuarded, mayBeEntry } of service.facts.handlerReads) {
    const head = node.kind === "Path" ? node.head : node;
    if (head.kind === "Name" && NOT_IN_JOBS.has(head.name) && !isGuarded && !mayBeEntry && !point.caught)
      report(point.unit.source, node, head.name);
  }
}

/** The functions of the file that jobs call by name, also through each other. */
function helpersOfJobs({ service, handlers }: ServiceOutline): Map<Node, Source> {
  const helpers = new Map<Node, Source>();
  const pending = handlers.ofJobs();
  for (let code; (code = pending.pop());) {
    for (const node of nodesIn(code, ({ kind }) => kind !== "Try")) {
      const name = node.kind === "Path" ? calleeOf(node)?.name : undefined;
      const entry = name === undefined ? undefined : findEntryAt(service.tree.root, name.split("."))?.entry;
      if (entry?.node.value.kind !== "Function" || helpers.has(entry.node.value)) continue;
      helpers.set(entry.node.value, entry.origin.unit.source);
      pending.push(entry.node.value);
    }
  }
  return helpers;
}
