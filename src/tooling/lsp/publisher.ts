/**
 * Publishes diagnostics. Those that an edit affects are sent at once, and the whole is analysed again when the edits
 * pause.
 */
import type { Connection, Diagnostic } from "vscode-languageserver";
import { merged } from "./diagnostics.js";
import { Revision } from "./revision.js";
import type { FileId } from "./view.js";
import type { Workspace } from "./workspace.js";

/** A short delay, so that edits which queued up during an analysis are handled together. */
const SETTLE_MS = 1;
/** Longer than the pauses of someone who is typing. */
const PAUSE_MS = 1000;

export class Publisher {
  private revisions: Revision[] = [];
  /** The buffers that have been edited since the last update. Undefined if anything else has changed. */
  private edited: Set<FileId> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isBehind = false;
  private sent = new Map<string, string>();
  private latest = new Map<FileId, Diagnostic[]>();

  constructor(
    private readonly connection: Connection,
    private readonly workspace: Workspace,
    private readonly log: (thrown: unknown) => void,
  ) {}

  /** @param id the edited buffer, if its text is the only thing that changed */
  changed(id?: FileId): void {
    if (id === undefined) this.edited = undefined;
    else this.edited?.add(id);
    this.isBehind = true;
    this.after(SETTLE_MS, () => this.update());
  }

  /** The diagnostics for the buffer's current text. A pending update runs first. */
  diagnosticsOf(id: FileId): Diagnostic[] {
    if (this.isBehind) this.update();
    return this.latest.get(id) ?? [];
  }

  private after(ms: number, work: () => void): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      try {
        work();
      } catch (thrown) {
        this.log(thrown);
      }
    }, ms);
  }

  private update(): void {
    const { edited, workspace } = this;
    // If this throws, the next change starts afresh.
    this.edited = undefined;
    const follows = (revision: Revision): boolean =>
      [...(edited ?? [])].every((id) => !revision.view.files.has(id) || revision.edit(id, workspace.textOf(id)));
    const isKnown = (id: FileId): boolean => this.revisions.some(({ view }) => view.files.has(id));
    if (edited && [...edited].every(isKnown) && this.revisions.every(follows))
      this.after(PAUSE_MS, () => this.analyse(true));
    else {
      clearTimeout(this.timer);
      this.analyse(false);
    }
    this.edited = new Set();
    this.isBehind = false;
    this.send();
  }

  private analyse(isConfirming: boolean): void {
    const earlier = isConfirming ? this.revisions : [];
    this.revisions = [...this.workspace.openViews()].map(
      (view) =>
        earlier.find((revision) => revision.view.root === view.root && revision.confirm(view)) ??
        new Revision(this.workspace, view),
    );
    if (isConfirming) this.send();
  }

  private send(): void {
    const { workspace, connection, log, sent: before } = this;
    this.latest = merged(
      workspace,
      this.revisions.map(({ findings }) => findings),
    );
    this.sent = new Map();
    for (const [id, diagnostics] of this.latest) {
      const version = workspace.buffers.get(id)?.version;
      const params = { uri: workspace.uriOf(id), diagnostics, ...(version !== undefined && { version }) };
      this.sent.set(params.uri, JSON.stringify(params));
      if (before.get(params.uri) !== this.sent.get(params.uri)) connection.sendDiagnostics(params).catch(log);
    }
    for (const uri of before.keys())
      if (!this.sent.has(uri)) connection.sendDiagnostics({ uri, diagnostics: [] }).catch(log);
  }
}
