const { existsSync } = require("node:fs");
const path = require("node:path");
const { window, workspace } = require("vscode");
const { LanguageClient, TransportKind } = require("vscode-languageclient/node");

const OWN_COPY = "node_modules/tusk-config/bin/tusk.js";

let client;
/** Starts and stops take turns, so that no server is left behind. */
let pending = Promise.resolve();

/** The configured path, else the project's own copy, else `tusk` on the PATH. */
function serverOptions() {
  const folders = (workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const configured = workspace.getConfiguration("tusk").get("path");
  const own = folders.map((folder) => path.join(folder, OWN_COPY)).find((file) => existsSync(file));
  const named = configured || own || "tusk";
  const program = /[\\/]/.test(named) ? path.resolve(folders[0] ?? "", named) : named;
  // The transport adds `--stdio`. A module runs on the editor's own Node.js.
  const plugins = workspace.getConfiguration("tusk").get("plugins") ?? [];
  const args = ["lsp", ...plugins.map((name) => `--plugin=${name}`)];
  const common = { args, transport: TransportKind.stdio, options: { cwd: folders[0] } };
  return program.endsWith(".js") ? { module: program, ...common } : { command: program, ...common };
}

async function stop() {
  const running = client;
  client = undefined;
  if (running?.isRunning()) await running.dispose();
}

async function start() {
  if (!workspace.isTrusted) return;
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "tusk" }));
  client = new LanguageClient("tusk", "Tusk", serverOptions(), { documentSelector });
  await client.start();
}

function restart() {
  pending = pending
    .then(stop)
    .then(start, start)
    .catch((thrown) => {
      const hint = "Run `npm install tusk-config` in the project, or set `tusk.path`.";
      void window.showErrorMessage(`Cannot start \`tusk lsp\`: ${thrown?.message ?? thrown}. ${hint}`);
    });
}

exports.activate = (context) => {
  context.subscriptions.push(
    workspace.onDidGrantWorkspaceTrust(restart),
    workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("tusk")) restart();
    }),
  );
  restart();
};

exports.deactivate = () => pending.then(stop);
