/** What the parts of this folder share, for one version of the document. */
import type { Callable } from "../../evaluate/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { App, Exchange, Identity } from "../directive.js";
import type { RedisPlace } from "../state.js";
import type { Records } from "./records.js";
import type { SessionSettings } from "./schemas.js";
import type { Session } from "./session.js";

export interface Setup {
  readonly app: App;
  readonly settings: SessionSettings;
  readonly redis: RedisPlace | undefined;
  readonly records: Records;
  readonly sessionOf: (exchange: Exchange) => Session;
  readonly lacksSecondFactor: (identity: Identity) => boolean;
  /** The page that asks for a second factor. */
  readonly mfaPage: string | undefined;
}

export function handlerOf(
  app: Pick<App, "findHandler">,
  written: string | Callable,
  site: Site,
  hint = "Define a function of this name in the file, or pass one in the `handlers` option.",
): Callable {
  const handler = typeof written === "string" ? app.findHandler(written) : written;
  if (handler) return handler;
  throw Fault.at("directive", `There is no handler named \`${written as string}\``, site, { hint });
}
