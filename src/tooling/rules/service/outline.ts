import type { CommandNode } from "../../../directives/cli/commands.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import type { Handlers } from "./handlers.js";
import type { Routes } from "./routes.js";
import type { Service } from "./service.js";
import type { Wrappers } from "./wrappers.js";

/** What start-up would make of a document. The code in handlers is judged against it. */
export interface Outline {
  readonly service: Service;
  readonly wrappers: Wrappers;
  readonly routes: Routes;
  readonly commands: ReadonlyMap<DirectiveFact, CommandNode>;
  readonly handlers: Handlers;
}
