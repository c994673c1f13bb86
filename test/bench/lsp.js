import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { loadStringSync } from "tusk-config";
import { startEditor } from "../tooling/lsp-client.js";
import { report } from "./measure.js";

const LINES = 10_000;
const ROUNDS = 101;
const WARM_UP = 5;
/** The line within a section, the column, the text that is there, and a mistake to put in its place. */
const EDITS = [
  [3, 14, "port", "prot"],
  [5, 10, "env", "evn"],
  [7, 12, ",", ",,"],
  [4, 16, "host", "hostt"],
  [8, 0, "timeout", "tags"],
];

/** Ten lines, of which four hold references or a call. */
function section(index) {
  return `[service_${index}]
name: "Service number ${index}"
host: "host-${index % 97}.\${common.domain}"
port: @common.port + ${index}
url: "https://\${host}:\${port}/health"
workers: @env("WORKERS_${index}", 4)
enabled: ${index % 3 !== 0}
tags: ["web", "zone-${index % 5}"]
timeout: "${1 + (index % 60)}s"

`;
}

export async function lsp() {
  const sections = Array.from({ length: LINES / 10 }, (_, index) => section(index));
  const common = 'common { domain: "example.com", port: 1024 }';
  await edit("in sections", `${common}\n${sections.join("")}`, 1);
  const blocks = sections.map((each) => each.replace(/^\[(.*)\]/, "$1 {").replace(/\n$/, "}\n"));
  await edit("in one block", `${common}\nservices {\n${blocks.join("")}}\n`, 2);
}

async function edit(shape, text, firstLine) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tusk-bench-"));
  const editor = await startEditor(folder);
  const [edits, loads] = [[], []];
  try {
    await editor.open("large.tsk", text);
    assert.deepEqual(await editor.diagnostics("large.tsk"), []);
    for (let round = 0; round < WARM_UP + ROUNDS; round++) {
      // Each pair of rounds makes a mistake in another section, and mends it.
      const isMistake = round % 2 === 0;
      const [offset, character, right, wrong] = EDITS[(round >> 1) % EDITS.length];
      const line = firstLine + (((round >> 1) * 379) % (LINES / 10)) * 10 + offset;
      const [before, after] = isMistake ? [right, wrong] : [wrong, right];
      const range = { start: { line, character }, end: { line, character: character + before.length } };
      const start = performance.now();
      await editor.change("large.tsk", after, range);
      const diagnostics = await editor.diagnostics("large.tsk");
      const answered = performance.now();
      assert.equal(diagnostics.length > 0, isMistake);
      loadStringSync(text);
      if (round < WARM_UP) continue;
      edits.push(answered - start);
      loads.push(performance.now() - answered);
    }
  } finally {
    await editor.stop();
    fs.rmSync(folder, { recursive: true });
  }
  const at = (times, share) => times.sort((a, b) => a - b)[Math.floor(times.length * share)];
  const title = `From an edit of a ${LINES}-line file ${shape} to its diagnostics, beside a load of it, median of ${ROUNDS}`;
  report(title, { "tusk lsp": at(edits, 0.5), load: at(loads, 0.5) });
  const slow = at(edits, 0.9);
  const share = (slow / at(loads, 0.5)).toFixed(2);
  console.log(
    `  Nine edits in ten take at most ${slow.toFixed(1)} ms, or ${share} of a load. The most allowed is 0.5.`,
  );
}
