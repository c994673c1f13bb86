import type { CommandNode } from "../../../directives/cli/commands.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import type { HandlerIndex } from "./handlers.js";
import type { KnownRoutes } from "./routes.js";
import type { StaticService } from "./service.js";
import type { Wrappers } from "./wrappers.js";

/**
 * The routes, wrappers, commands and handlers that start-up would build. The code in handlers is checked against them.
 */
export interface ServiceOutline {
  readonly service: StaticService;
  readonly wrappers: Wrappers;
  readonly routes: KnownRoutes;
  readonly commands: ReadonlyMap<DirectiveFact, CommandNode>;
  readonly handlers: HandlerIndex;
}
