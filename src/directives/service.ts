/**
 * Keeps something, such as an HTTP application, built from the last version of a document that loaded. After a reload,
 * work in progress finishes on the version that it started with.
 */
import { asTuskError } from "../load/host-values.js";
import { Live, type Version } from "../load/live.js";
import { checkOptions, type Options } from "../load/options.js";
import type { Input } from "../load/session.js";
import { createLog, failureFields, type Log } from "./log.js";
import { noteStatus } from "./routes/written-status.js";

export type Build<Built> = (version: Version, log: Log) => Promise<Built>;

export class LiveService<Built> {
  readonly log: Log;
  private readonly live: Live<Built>;

  /** @param watches a change to a file gives a new version; otherwise only a cached value that expires does */
  constructor(inputs: readonly Input[], options: Options, build: Build<Built>, watches = false) {
    checkOptions(options);
    const log = (this.log = createLog(options.logger));
    const located = (version: Version): Promise<Built> =>
      version.session
        .stillLoading(() => build(version, log))
        .catch((thrown: unknown) => {
          throw asTuskError(thrown, version.session.siteOf([]));
        });
    this.live = new Live(inputs, { ...options, logger: log }, located, {
      serves: true,
      onObject: noteStatus,
      pinned: watches ? undefined : new Map(),
    });
  }

  get current(): Built {
    return this.live.current as Built;
  }

  /** Rejects, and leaves nothing open, if the first version is refused. */
  async start(): Promise<Built> {
    try {
      return (await this.live.reload()).next;
    } catch (thrown) {
      await this.close();
      throw thrown;
    }
  }

  follow(onVersion?: (next: Built, previous: Built) => void): void {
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
