/** An editor's side of the protocol, for the tests and the benchmark. It runs the built command. */
import { spawn } from "node:child_process";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { createProtocolConnection } from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";

const TUSK = path.join(import.meta.dirname, "../../bin/tusk.js");

export async function startEditor(folder, flags = []) {
  const server = spawn(process.execPath, [TUSK, "lsp", "--stdio", ...flags], {
    cwd: folder,
    env: {},
    stdio: ["pipe", "pipe", "inherit"],
  });
  const connection = createProtocolConnection(server.stdout, server.stdin);
  const exited = new Promise((resolve) => server.on("exit", resolve));
  void exited.then(() => connection.dispose());
  const uri = (name) => (name.includes(":") ? name : pathToFileURL(path.join(folder, name)).href);
  const documents = new Map();
  const published = new Map();
  const logged = [];
  let wake = () => {};
  connection.onNotification("textDocument/publishDiagnostics", (params) => {
    published.set(params.uri, params);
    wake();
  });
  connection.onNotification("window/logMessage", ({ message }) => {
    logged.push(message);
    wake();
  });
  const shown = [];
  connection.onNotification("window/showMessage", ({ message }) => shown.push(message));
  connection.listen();
  const capabilities = { textDocument: { rename: { prepareSupport: true } } };
  await connection.sendRequest("initialize", { processId: process.pid, rootUri: uri(""), capabilities });
  await connection.sendNotification("initialized", {});

  const notify = (method, params) => connection.sendNotification(`textDocument/${method}`, params);
  return {
    uri,
    logged,
    shown,
    published,
    document: (name) => documents.get(name),
    open(name, text) {
      documents.set(name, TextDocument.create(uri(name), "tusk", 1, text));
      return notify("didOpen", { textDocument: { uri: uri(name), languageId: "tusk", version: 1, text } });
    },
    /** Without a range, replaces the whole text. */
    change(name, text, range) {
      const contentChanges = [{ text, ...(range && { range }) }];
      const { version } = TextDocument.update(documents.get(name), contentChanges, documents.get(name).version + 1);
      return notify("didChange", { textDocument: { uri: uri(name), version }, contentChanges });
    },
    close(name) {
      documents.delete(name);
      return notify("didClose", { textDocument: { uri: uri(name) } });
    },
    ask: (method, name, params = {}) =>
      connection.sendRequest(`textDocument/${method}`, { textDocument: { uri: uri(name) }, ...params }),
    /** Waits for the diagnostics of the latest version. */
    async diagnostics(name) {
      const isCurrent = (params) => params && params.version === documents.get(name)?.version;
      while (!isCurrent(published.get(uri(name)))) {
        if (logged.length > 0) throw new Error(logged.join("\n"));
        await new Promise((resolve) => (wake = resolve));
      }
      return published.get(uri(name)).diagnostics;
    },
    /** Gives the exit code. */
    async stop() {
      if (server.exitCode === null) {
        await connection.sendRequest("shutdown");
        await connection.sendNotification("exit");
      }
      return exited;
    },
  };
}
