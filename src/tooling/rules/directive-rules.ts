/** The rules that need the schemas of directives, and so are loaded only for a document that has one. */
import { directiveSettings } from "./directive-settings.js";
import { knownHandlers, workableJobs } from "./handlers.js";
import { redisPlaces } from "./redis-places.js";
import { routePaths } from "./route-paths.js";
import type { Rule } from "./rule.js";

export const directiveRules: Rule = (facts) =>
  [directiveSettings, redisPlaces, knownHandlers, workableJobs, routePaths].flatMap((rule) => [...rule(facts)]);
