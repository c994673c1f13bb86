/** What the parts of this folder share, for one version of the document. */
import type { Callable } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { AppContext, Exchange, Identity } from "../directive.js";
import type { DeclaredRedis } from "../expiring-store.js";
import type { SessionStore } from "./records.js";
import type { SessionSettings } from "./schemas.js";
import type { VisitorSession } from "./session.js";

export interface SessionSetup {
  readonly app: AppContext;
  readonly settings: SessionSettings;
  readonly redis: DeclaredRedis | undefined;
  readonly records: SessionStore;
  readonly sessionOf: (exchange: Exchange) => VisitorSession;
  readonly lacksSecondFactor: (identity: Identity) => boolean;
  /** The page that asks for a second factor. */
  readonly mfaPage: string | undefined;
}

export function handlerOf(
  app: Pick<AppContext, "findHandler">,
  written: string | Callable,
  site: Site,
  hint = "Define a function of this name in the file, or pass one in the `handlers` option.",
): Callable {
  const handler = typeof written === "string" ? app.findHandler(written) : written;
  if (handler) return handler;
  throw Fault.at("directive", `There is no handler named \`${written as string}\``, site, { hint });
}
