/** What `bin/tusk.js` starts. */
import { requireCached } from "./code-cache.js";

type Main = typeof import("../cli/main.js");

const TIME_TO_END_MS = 1000;

export async function launch(args: readonly string[]): Promise<void> {
  const { main } = (requireCached(module, "./cli.cjs") ?? require("./cli.cjs")) as Main;
  // Node ends without a word when a plugin waits for something that can never happen.
  process.exitCode = 1;
  // Cached code cannot call `import()` itself.
  process.exitCode = await main(args, (url) => import(url));
  // A plugin may have left a connection open.
  setTimeout(() => process.exit(), TIME_TO_END_MS).unref();
  // When nothing is left to do, Node would still take its heap apart.
  process.once("exit", () => process.exit());
}
