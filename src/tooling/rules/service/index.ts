/** Finds what `tusk serve`, `tusk cron` and `tusk run` would refuse at start-up, and the mistakes in their handlers. */
import type { CheckRule } from "../rule.js";
import { judgeCommands, judgeJobs } from "./commands.js";
import { HandlerIndex } from "./handlers.js";
import { judgeJobHelpers } from "./job-helpers.js";
import { judgeOperators } from "./operators.js";
import { judgeReads } from "./reads/index.js";
import { KnownRoutes } from "./routes.js";
import { StaticService } from "./service.js";
import { judgeUnusedParts } from "./unused-parts.js";
import { Wrappers } from "./wrappers.js";

export const workableService: CheckRule = (facts) => {
  const [tree] = facts.trees;
  if (!tree?.directives.length) return [];
  const service = new StaticService(facts, tree);
  const wrappers = new Wrappers(service);
  const routes = new KnownRoutes(service, wrappers);
  const outline = { service, wrappers, routes, commands: judgeCommands(service), handlers: new HandlerIndex(service) };
  judgeJobs(service);
  judgeUnusedParts(service, wrappers);
  judgeOperators(outline);
  judgeJobHelpers(outline);
  return [...service.problems, ...judgeReads(outline)];
};
