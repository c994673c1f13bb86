/** The application of a document's last good version. A request finishes on the version that it started with. */
import { createLog, failureFields, type Log } from "../directives/log.js";
import { asTuskError } from "../load/host-values.js";
import { Live, type Version } from "../load/live.js";
import { checkOptions, type Options } from "../load/options.js";
import type { Input } from "../load/session.js";
import { type Assembled, assemble } from "./assemble.js";

export class Service {
  readonly log: Log;
  private readonly live: Live<Assembled>;

  /** @param watches a change to a file gives a new version; otherwise only a cached value that expires does */
  constructor(inputs: readonly Input[], options: Options, watches: boolean) {
    checkOptions(options);
    const log = (this.log = createLog(options.logger));
    const build = (version: Version): Promise<Assembled> =>
      assemble(version, log).catch((thrown: unknown) => {
        throw asTuskError(thrown, version.session.siteOf([]));
      });
    this.live = new Live(inputs, { ...options, logger: log }, build, {
      serves: true,
      pinned: watches ? undefined : new Map(),
    });
  }

  get current(): Assembled {
    return this.live.current as Assembled;
  }

  /** Rejects, and leaves nothing open, if the first version is refused. */
  async start(onVersion?: (next: Assembled, previous: Assembled) => void): Promise<void> {
    try {
      await this.live.reload();
    } catch (thrown) {
      await this.close();
      throw thrown;
    }
    this.live.watch({
      loaded: (next, previous) => previous && onVersion?.(next, previous),
      failed: (thrown) =>
        this.log.error("The document did not load, so the last good version stays", failureFields(thrown)),
    });
  }

  close(): Promise<void> {
    return this.live.close();
  }
}
