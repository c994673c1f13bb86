import { type Command, InvalidArgumentError } from "commander";
import { addEvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import type { RoutesFlags, ServeFlags } from "../serving.js";

export function addServe(program: Command, importModule: ImportModule): void {
  const command = program
    .command("serve")
    .description("Serve the routes of a file")
    .argument("<file...>", "later files are layers over earlier ones")
    .option("--port <number>", "in place of the file's; 0 takes a free one", portOf)
    .option("--host <address>", "in place of the file's")
    .option("--watch", "swap in a new version when a file changes");
  addEvaluationFlags(command).action(async (files: string[], flags: ServeFlags) =>
    (await import("../serving.js")).runServer(files, flags, importModule),
  );
}

export function addRoutes(program: Command, importModule: ImportModule): void {
  const command = program
    .command("routes")
    .description("List each route with its wrappers, outermost first")
    .argument("<file...>", "later files are layers over earlier ones")
    .option("--openapi", "print the OpenAPI document of the #api routes instead");
  addEvaluationFlags(command).action(async (files: string[], flags: RoutesFlags) =>
    (await import("../serving.js")).listRoutes(files, flags, importModule),
  );
}

function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new InvalidArgumentError("A port is a number from 0 to 65535.");
}
