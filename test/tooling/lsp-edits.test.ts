import path from "node:path";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { TextDocument } from "vscode-languageserver-textdocument";
import { diagnosticsOf } from "../../src/tooling/lsp/diagnostics.js";
import { Revision } from "../../src/tooling/lsp/revision.js";
import { Workspace } from "../../src/tooling/lsp/workspace.js";
import { folderWith } from "../support/folder.js";
import { editorWith } from "./lsp-editor.js";

const BASE = `common { domain: "example.com", port: 1024 }
type Db { host: string, size: integer = 5 }
$service { replicas: 1, url: "https://\${name}" }
$twice: n => n * 2
limits { low: 1, high: 9 }
`;

const part = (
  n,
) => `# Part ${n}, with a comment that is long enough to make the file a long one without adding to the work of its analysis.
# ${"-".repeat(600)}
web_${n} {
  @extend($service)
  name: "web-${n}"
  port: @common.port + ${n}
  workers: @env("WORKERS_${n}", 4)
  tags: ["web", "zone-${n % 5}"]
}
db_${n}: Db = { host: "db.\${common.domain}" }
size_${n}: $twice(@db_${n}.size)
size_${n}: @validate.range("size_${n}", 1, 100)
override web_${n}.replicas: 3
link_${n}: "\${web_${n}.url}/health"
${n % 8 === 0 ? `#api /part/${n} { return @web_${n}.port }` : ""}
`;
const LONG = `@import("base.tsk")\n${Array.from({ length: 24 }, (_, n) => part(n)).join("")}`;
const TYPED = [
  "x",
  "_",
  "0",
  "99",
  "\n",
  " ",
  '""',
  "{}",
  "[]",
  "}",
  ",",
  ":",
  "@",
  "$",
  "#",
  ".",
  "\nweb_3 { name: 1 }\n",
  "\n[extra]\n",
];

function opened(text) {
  const folder = folderWith({ "base.tsk": BASE, "main.tsk": text });
  const workspace = new Workspace({});
  workspace.folders = [folder];
  const uri = pathToFileURL(path.join(folder, "main.tsk")).href;
  const set = (next) => workspace.update(TextDocument.create(uri, "tusk", 1, next));
  const whole = () => [...workspace.openViews()][0];
  set(text);
  return { workspace, set, whole };
}

/** A hint may offer a name from anywhere in the file, so it can differ until the whole has been analysed. */
const lines = (findings) =>
  [...findings]
    .flatMap(([id, list]) =>
      list.map(
        ({ range: { start }, code, message }) =>
          `${path.basename(id)}:${start.line}:${start.character} ${code} ${message.split("\n")[0]}`,
      ),
    )
    .sort();

const inner = (n) => `  # ${"-".repeat(900)}
  web_${n}: { port: @common.port + ${n}, tags: ["a"] }
  link_${n}: "\${web_${n}.port}/\${all.web_${n}.tags[0]}"
`;
const times = (text) => Array.from({ length: 24 }, (_, n) => text(n)).join("");
const nested = (head, foot) =>
  `@import("base.tsk")\n${times((n) => `port_${n}: @all.web_${n}.port\n`)}${head}\n${times(inner)}${foot}\n`;

const route = (n) => `# ${"-".repeat(900)}
#api /r${n}/{id} { return ${n === 5 ? '@redirect("/r4/1")' : "[$twice(@params.id.length), $page()]"} }
#auth {
  #api POST /r${n} { validate: { body: { name: "required" } } } { return @request.body.name }
}
`;
const SERVICE = `@import("base.tsk")
#auth { providers: { jwt: { secret: @env.secure("SECRET") } } }
$page: () => @request.query.page
${times(route)}`;

test.each([
  ["top-level entries", LONG],
  ["one block in braces", nested("all {", `}\n${times((n) => `override all.web_${n}.port: 1\n`)}`)],
  ["one indented block", nested("all:", "last: 1")],
  ["routes", SERVICE],
  ["one section", nested("[all]", "")],
])("an excerpt gives the diagnostics that the whole gives, through any edits of %s", (_, first) => {
  const { workspace, set, whole } = opened(first);
  const edit = fc.record({
    line: fc.nat(),
    column: fc.nat(),
    cut: fc.nat(1),
    undo: fc.boolean(),
    typed: fc.constantFrom("", ...TYPED),
  });
  let followed = 0;
  fc.assert(
    fc.property(fc.array(edit, { minLength: 5, maxLength: 5 }), (edits) => {
      let [text, before] = [first, first];
      set(text);
      let revision = new Revision(workspace, whole());
      for (const { line, column, cut, typed, undo } of edits) {
        const rows = [...text.matchAll(/^(?! *# ).+$/gm)];
        const row = rows[line % rows.length];
        const at = row.index + (column % (row[0].length + 1));
        [text, before] = [undo ? before : text.slice(0, at) + typed + text.slice(at + cut), text];
        if (!revision.edit(set(text), text)) revision = new Revision(workspace, whole());
        else {
          followed++;
          const [given, right] = [revision.findings, diagnosticsOf(whole(), workspace)].map(lines);
          // Beside a syntax error the whole keeps quiet about more.
          const isSyntax = (line) => line.includes(" syntax ");
          if (right.some(isSyntax)) expect(given.filter(isSyntax)).toEqual(right.filter(isSyntax));
          else expect(given).toEqual(right);
        }
      }
    }),
    { seed: 12, numRuns: 6, endOnFailure: true },
  );
  expect(followed).toBeGreaterThan(8);
});

test("the editor gets a mistake in a long file, its move by a line, and its end", async () => {
  const editor = await editorWith({ "base.tsk": BASE });
  const after = async (text) => {
    await editor.change("main.tsk", text);
    return (await editor.diagnostics("main.tsk")).map(({ code, range }) => `${range.start.line} ${code}`);
  };
  await editor.open("main.tsk", LONG);
  expect(await editor.diagnostics("main.tsk")).toEqual([]);
  const wrong = LONG.replace("@db_2.size", "@db_2.szie");
  expect(await after(wrong)).toEqual(["41 unknown-key"]);
  expect(await after(wrong.replace("web_0 {", "\nweb_0 {"))).toEqual(["42 unknown-key"]);
  expect(await after(LONG)).toEqual([]);
});

test("a failed rule also marks the line that gave the value", async () => {
  const editor = await editorWith({ "base.tsk": 'size: 5\n@validate.schema("pool", { size: "integer|max:10" })\n' });
  await editor.open("main.tsk", '@import("base.tsk")\n$big: 50\npool { size: $big }\n');
  const marks = (await editor.diagnostics("main.tsk")).map(({ code, range }) => `${range.start.line} ${code}`);
  expect(marks).toContain("1 validation");
});
