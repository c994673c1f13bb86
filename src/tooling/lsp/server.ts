/** Connects the protocol's messages to the features. */
import {
  CodeActionKind,
  createConnection,
  DidChangeWatchedFilesNotification,
  type InitializeParams,
  type ServerCapabilities,
  type TextDocumentPositionParams,
  TextDocuments,
  TextDocumentSyncKind,
} from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import { messageOf } from "../../source/fault.js";
import { Source } from "../../source/source.js";
import { parseSource } from "../../syntax/parse.js";
import { complete } from "./completion.js";
import { cursorAt } from "./cursor.js";
import { diagnose } from "./diagnostics.js";
import { fixesFor } from "./fixes.js";
import { format } from "./formatting.js";
import { hover } from "./hover.js";
import { definitions, occurrences } from "./navigation.js";
import { signatureHelp } from "./operators.js";
import { foldsOf, symbolsOf } from "./outline.js";
import { noteMark, rangeOf, withoutMark } from "./positions.js";
import { renamable, rename } from "./rename.js";
import { idOf } from "./view.js";
import { offsetIn, pathOf, type Place, Workspace } from "./workspace.js";

/** Long enough for edits that have queued up behind an analysis to be taken together. */
const SETTLE_MS = 2;

function capabilitiesFor({ capabilities }: InitializeParams): ServerCapabilities {
  return {
    textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
    completionProvider: { triggerCharacters: ["@", "$", ".", "#"] },
    signatureHelpProvider: { triggerCharacters: ["(", ","] },
    hoverProvider: true,
    definitionProvider: true,
    referencesProvider: true,
    renameProvider: capabilities.textDocument?.rename?.prepareSupport ? { prepareProvider: true } : true,
    documentSymbolProvider: true,
    foldingRangeProvider: true,
    documentFormattingProvider: true,
    codeActionProvider: { codeActionKinds: [CodeActionKind.QuickFix] },
    workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
  };
}

/** Never settles: the connection ends the process, on `exit` or when its input closes. */
export function serve(): Promise<never> {
  const connection = createConnection(process.stdin, process.stdout);
  const documents = new TextDocuments(TextDocument);
  const workspace = new Workspace();
  const log = (thrown: unknown): void => connection.console.error(messageOf(thrown));

  let timer: NodeJS.Timeout | undefined;
  let published = new Map<string, string>();
  const publish = (): void => {
    const before = published;
    const all = diagnose(workspace);
    published = new Map();
    for (const [id, diagnostics] of all) {
      const version = workspace.buffers.get(id)?.version;
      const params = { uri: workspace.uriOf(id), diagnostics, ...(version !== undefined && { version }) };
      published.set(params.uri, JSON.stringify(params));
      if (before.get(params.uri) !== published.get(params.uri)) connection.sendDiagnostics(params).catch(log);
    }
    for (const uri of before.keys())
      if (!published.has(uri)) connection.sendDiagnostics({ uri, diagnostics: [] }).catch(log);
  };
  const changed = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      try {
        publish();
      } catch (thrown) {
        log(thrown);
      }
    }, SETTLE_MS);
  };
  const filesChanged = (): void => {
    workspace.reset();
    changed();
  };

  let client: InitializeParams["capabilities"] = {};
  connection.onInitialize((params) => {
    client = params.capabilities;
    const uris = params.workspaceFolders?.map(({ uri }) => uri) ?? (params.rootUri ? [params.rootUri] : []);
    workspace.folders = uris.map(folderOf);
    return { capabilities: capabilitiesFor(params), serverInfo: { name: "tusk" } };
  });
  connection.onInitialized(() => {
    if (client.workspace?.didChangeWatchedFiles?.dynamicRegistration) {
      const watchers = [{ globPattern: "**/*.{tsk,json,yaml,yml,toml}" }];
      connection.client.register(DidChangeWatchedFilesNotification.type, { watchers }).catch(log);
    }
    if (!client.workspace?.workspaceFolders) return;
    connection.workspace.onDidChangeWorkspaceFolders(({ added, removed }) => {
      const kept = workspace.folders.filter((folder) => !removed.some(({ uri }) => folderOf(uri) === folder));
      workspace.folders = [...kept, ...added.map(({ uri }) => folderOf(uri))];
      filesChanged();
    });
  });
  connection.onDidChangeWatchedFiles(filesChanged);
  documents.onDidSave(filesChanged);
  documents.onDidChangeContent(({ document }) => {
    workspace.update(document);
    changed();
  });
  documents.onDidClose(({ document }) => {
    workspace.close(document.uri);
    changed();
  });

  const placesAt = ({ textDocument, position }: TextDocumentPositionParams): Place[] =>
    workspace.placesAt(textDocument.uri, position);
  const inBuffer =
    <Params extends { textDocument: { uri: string } }, Result>(
      answer: (document: TextDocument, params: Params) => Result,
    ) =>
    (params: Params): Result | null => {
      const document = documents.get(params.textDocument.uri);
      return document ? answer(document, params) : null;
    };

  connection.onCompletion((params) => {
    const [place] = placesAt(params);
    return place ? complete(workspace, place) : [];
  });
  connection.onHover((params) => placesAt(params).map(hover).find(Boolean) ?? null);
  connection.onSignatureHelp(
    inBuffer((document, { position }) => {
      const { call } = cursorAt(withoutMark(document.getText()), offsetIn(document, position));
      return call ? signatureHelp(call) : null;
    }),
  );
  connection.onDefinition((params) => definitions(workspace, placesAt(params)));
  connection.onReferences((params) =>
    occurrences(workspace, placesAt(params))
      .all.filter(({ defines }) => params.context.includeDeclaration || !defines)
      .map(({ view, site }) => workspace.locationOf(view, site)),
  );
  connection.onPrepareRename((params) => {
    const { source, span } = renamable(placesAt(params)[0]).site;
    return rangeOf(source, span);
  });
  connection.onRenameRequest((params) => {
    // Not every editor reports changes on disk, and an importer that is missed would be broken.
    workspace.reset();
    workspace.openViews();
    return rename(workspace, placesAt(params), params.newName);
  });
  connection.onDocumentSymbol(
    inBuffer((document) => {
      const source = sourceOf(document);
      return symbolsOf(source, parseSource(source).ast);
    }),
  );
  connection.onFoldingRanges(
    inBuffer((document) => {
      const source = sourceOf(document);
      return foldsOf(source, parseSource(source).ast);
    }),
  );
  connection.onDocumentFormatting(inBuffer((document) => format(sourceOf(document))));
  connection.onCodeAction(
    inBuffer((document, { range }) =>
      fixesFor(document, diagnose(workspace).get(idOf(pathOf(document.uri))) ?? [], range),
    ),
  );

  documents.listen(connection);
  connection.listen();
  return new Promise(() => {});
}

function folderOf(uri: string): string {
  return pathOf(uri).replace(/(?<=.)[\\/]$/, "");
}

function sourceOf(document: TextDocument): Source {
  return noteMark(new Source(pathOf(document.uri), withoutMark(document.getText())), document.getText());
}
