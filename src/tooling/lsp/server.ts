/** Connects the protocol's messages to the features. */
import {
  CodeActionKind,
  createConnection,
  DidChangeWatchedFilesNotification,
  type InitializeParams,
  MessageType,
  type ServerCapabilities,
  ShowMessageNotification,
  type TextDocumentPositionParams,
  TextDocuments,
  TextDocumentSyncKind,
} from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import type { Options } from "../../load/options.js";
import { messageOf } from "../../source/fault.js";
import { Source } from "../../source/source.js";
import { parseSource } from "../../syntax/parse.js";
import { complete } from "./completion.js";
import { cursorAt } from "./cursor.js";
import { fixesFor } from "./fixes.js";
import { formattingEdits } from "./formatting.js";
import { hover } from "./hover.js";
import { definitions, occurrences } from "./navigation.js";
import { signatureHelp } from "./operators.js";
import { foldsOf, symbolsOf } from "./outline.js";
import { noteMark, rangeOf, withoutMark } from "./positions.js";
import { Publisher } from "./publisher.js";
import { renamable, rename } from "./rename.js";
import { idOf } from "./view.js";
import { type BufferPosition, offsetIn, pathOf, Workspace } from "./workspace.js";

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

/**
 * Starts the server. The promise never settles: the connection ends the process, on `exit` or when its input closes.
 * @param problems errors from loading plugins, which are shown once the editor is ready
 */
export function serveEditor(options: Options, problems: readonly string[]): Promise<never> {
  const connection = createConnection(process.stdin, process.stdout);
  const documents = new TextDocuments(TextDocument);
  const workspace = new Workspace(options);
  const log = (thrown: unknown): void => connection.console.error(messageOf(thrown));

  const publisher = new Publisher(connection, workspace, log);
  const filesChanged = (): void => {
    workspace.reset();
    publisher.changed();
  };

  let client: InitializeParams["capabilities"] = {};
  connection.onInitialize((params) => {
    client = params.capabilities;
    const uris = params.workspaceFolders?.map(({ uri }) => uri) ?? (params.rootUri ? [params.rootUri] : []);
    workspace.folders = uris.map(folderOf);
    return { capabilities: capabilitiesFor(params), serverInfo: { name: "tusk" } };
  });
  connection.onInitialized(() => {
    for (const message of problems)
      connection.sendNotification(ShowMessageNotification.type, { type: MessageType.Error, message }).catch(log);
    if (client.workspace?.didChangeWatchedFiles?.dynamicRegistration) {
      const watchers = [{ globPattern: "**/*.{tsk,json,yaml,yml,toml,properties}" }];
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
  documents.onDidChangeContent(({ document }) => publisher.changed(workspace.update(document)));
  documents.onDidClose(({ document }) => {
    workspace.close(document.uri);
    publisher.changed();
  });

  const positionsAt = ({ textDocument, position }: TextDocumentPositionParams): BufferPosition[] =>
    workspace.positionsAt(textDocument.uri, position);
  const inBuffer =
    <Params extends { textDocument: { uri: string } }, Result>(
      answer: (document: TextDocument, params: Params) => Result,
    ) =>
    (params: Params): Result | null => {
      const document = documents.get(params.textDocument.uri);
      return document ? answer(document, params) : null;
    };

  connection.onCompletion((params) => {
    const [position] = positionsAt(params);
    return position ? complete(workspace, position) : [];
  });
  connection.onHover((params) => positionsAt(params).map(hover).find(Boolean) ?? null);
  connection.onSignatureHelp(
    inBuffer((document, { position }) => {
      const { call } = cursorAt(withoutMark(document.getText()), offsetIn(document, position));
      return call ? signatureHelp(workspace.operators, call) : null;
    }),
  );
  connection.onDefinition((params) => definitions(workspace, positionsAt(params)));
  connection.onReferences((params) =>
    occurrences(workspace, positionsAt(params))
      .all.filter(({ defines }) => params.context.includeDeclaration || !defines)
      .map(({ view, site }) => workspace.locationOf(view, site)),
  );
  connection.onPrepareRename((params) => {
    const { source, span } = renamable(positionsAt(params)[0]).site;
    return rangeOf(source, span);
  });
  connection.onRenameRequest((params) => {
    // Read the files again. Not every editor reports changes on disk, and a rename that missed an importer would break
    // it.
    workspace.reset();
    workspace.openViews();
    return rename(workspace, positionsAt(params), params.newName);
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
  connection.onDocumentFormatting(inBuffer((document) => formattingEdits(sourceOf(document))));
  connection.onCodeAction(
    inBuffer((document, { range }) => fixesFor(document, publisher.diagnosticsOf(idOf(pathOf(document.uri))), range)),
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
