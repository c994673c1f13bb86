/** What `bin/tusk.js` starts. */
import { requireCached } from "./code-cache.js";

type Main = typeof import("../cli/main.js");

const TIME_TO_END_MS = 1000;

export async function launch(args: readonly string[]): Promise<void> {
  const { main } = (requireCached(module, "./cli.cjs") ?? require("./cli.cjs")) as Main;
  // If a plugin waits for something that never happens, Node exits silently. That must count as a failure.
  process.exitCode = 1;
  // Cached code cannot call `import()` itself.
  process.exitCode = await main(args, (url) => import(url));
  // A plugin may have left a connection open.
  setTimeout(() => process.exit(), TIME_TO_END_MS).unref();
  // Exiting explicitly skips the time that Node would spend on freeing its heap.
  process.once("exit", () => process.exit());
}
