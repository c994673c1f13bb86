import type { HostSetup } from "../load/create-host.js";
import type { Options } from "../load/options.js";
import { type Input, Session } from "../load/session.js";
import { asUsage } from "./flags.js";
import type { ReportDiagnostic } from "./report.js";

/** Opens a session that reports its warnings, does the work, and closes the connections. */
export async function withSession<T>(
  { inputs, options, hostSetup }: { inputs: readonly Input[]; options: Options; hostSetup: HostSetup },
  report: ReportDiagnostic,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const onWarning: ReportDiagnostic = (warning) => {
    report(warning);
    options.onWarning?.(warning);
  };
  const session = asUsage(() => new Session(inputs, { ...options, onWarning }, hostSetup));
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}
