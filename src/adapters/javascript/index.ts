import type { JavaScriptDriver } from "../../evaluate/host/adapters/javascript.js";
import { imported } from "../../source/dependency.js";

let pool: Promise<typeof import("./pool.js")> | undefined;

export const javaScriptDriver: JavaScriptDriver = {
  run: async (script, bridge) => (await (pool ??= imported("FUJSEN", import("./pool.js")))).runScript(script, bridge),
};
