import type { JavaScriptDriver } from "../../evaluate/adapters/javascript.js";

let pool: Promise<typeof import("./pool.js")> | undefined;

export const javaScriptDriver: JavaScriptDriver = {
  run: async (script, bridge) => (await (pool ??= import("./pool.js"))).runScript(script, bridge),
};
