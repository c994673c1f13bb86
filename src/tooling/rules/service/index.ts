/** What `tusk serve`, `tusk cron` and `tusk run` would refuse at start-up, and what their handlers would get wrong. */
import type { Rule } from "../rule.js";
import { judgeCommands, judgeJobs } from "./commands.js";
import { Handlers } from "./handlers.js";
import { judgeJobHelpers } from "./job-helpers.js";
import { judgeIdleParts } from "./unused-parts.js";
import { judgeOperators } from "./operators.js";
import { judgeReads } from "./reads/index.js";
import { Routes } from "./routes.js";
import { Service } from "./service.js";
import { Wrappers } from "./wrappers.js";

export const workableService: Rule = (facts) => {
  const [tree] = facts.trees;
  if (!tree?.directives.length) return [];
  const service = new Service(facts, tree);
  const wrappers = new Wrappers(service);
  const routes = new Routes(service, wrappers);
  const outline = { service, wrappers, routes, commands: judgeCommands(service), handlers: new Handlers(service) };
  judgeJobs(service);
  judgeIdleParts(service, wrappers);
  judgeOperators(outline);
  judgeJobHelpers(outline);
  return [...service.problems, ...judgeReads(outline)];
};
