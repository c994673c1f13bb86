/** The rules that need the schemas of directives, and so are loaded only for a document that has one. */
import { knownHandlers, workableJobs } from "./directives/handlers.js";
import { routePaths } from "./directives/route-paths.js";
import { workableTests } from "./directives/tests.js";
import type { CheckRule } from "./rule.js";
import { workableService } from "./service/index.js";
import { directiveSettings } from "./settings/directive-settings.js";
import { redisConnections } from "./settings/redis-settings.js";

const RULES = [
  directiveSettings,
  redisConnections,
  knownHandlers,
  workableJobs,
  routePaths,
  workableService,
  workableTests,
];

/** One mistake may be found several times, as in a middleware that two routes use. Only the first report is kept. */
export const directiveRules: CheckRule = (facts) => {
  const seen = new Set<string>();
  return RULES.flatMap((rule) => [...rule(facts)]).filter(({ file, line, column, message }) => {
    const identity = JSON.stringify([file, line, column, message.replace(/^`.*` is not a route$/, "route")]);
    return !seen.has(identity) && seen.add(identity);
  });
};
