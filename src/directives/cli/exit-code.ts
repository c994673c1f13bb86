import type { Call } from "../../evaluate/host/operator.js";

/** For `@abort` in a command. */
export function checkExitCode(status: unknown, call: Call): number {
  if (typeof status === "number" && status >= 0 && status <= 255) return status;
  throw call.fail("argument", "An exit code is from 0 to 255", { at: "status" });
}
