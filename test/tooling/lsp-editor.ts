import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished } from "vitest";
import { TextDocument } from "vscode-languageserver-textdocument";
import { folderWith } from "../support/folder.js";
import { startEditor } from "./lsp-client.js";

/** A language server on a folder with these files, which stops with the test. */
export async function editorWith(files = {}, flags = []) {
  const folder = folderWith(files);
  const editor = await startEditor(folder, flags);
  onTestFinished(async () => {
    expect(await editor.stop()).toBe(0);
    expect(editor.logged).toEqual([]);
  });
  const textOf = (name) => editor.document(name)?.getText() ?? fs.readFileSync(path.join(folder, name), "utf8");
  const documentAt = (uri) => TextDocument.create(uri, "tusk", 0, textOf(path.basename(uri)));
  return {
    ...editor,
    folder,
    /** Sets a buffer's text, and asks at the `‸` in it. */
    async at(method, marked, params = {}, name = "main.tsk") {
      await (editor.document(name) ? editor.change : editor.open)(name, marked.replace("‸", ""));
      return editor.ask(method, name, { position: editor.document(name).positionAt(marked.indexOf("‸")), ...params });
    },
    codes: (name) => editor.published.get(editor.uri(name))?.diagnostics.map(({ code }) => code),
    show: ({ uri, range }) => `${path.basename(uri)}:${range.start.line + 1} ${documentAt(uri).getText(range)}`,
    applied: ({ changes }) =>
      Object.fromEntries(
        Object.keys(changes).map((uri) => [path.basename(uri), TextDocument.applyEdits(documentAt(uri), changes[uri])]),
      ),
  };
}
