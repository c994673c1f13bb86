import type { TextEdit } from "vscode-languageserver";
import type { Source } from "../../source/source.js";
import { TuskError } from "../../source/tusk-error.js";
import { formatText } from "../format/index.js";
import { rangeOf } from "./positions.js";

/** One edit of whole lines, from the first that differs to the last. None for text that cannot be formatted. */
export function formattingEdits(source: Source): TextEdit[] {
  let formatted: string;
  try {
    formatted = formatText(source.text, source.name);
  } catch (thrown) {
    if (thrown instanceof TuskError) return [];
    throw thrown;
  }
  if (formatted === source.text) return [];
  const [old, now] = [linesOf(source.text), linesOf(formatted)];
  const most = Math.min(old.length, now.length);
  let [head, tail] = [0, 0];
  while (head < most && old[head] === now[head]) head++;
  while (head + tail < most && old.at(-1 - tail) === now.at(-1 - tail)) tail++;
  const start = old.slice(0, head).join("").length;
  const end = old.slice(0, old.length - tail).join("").length;
  return [{ range: rangeOf(source, { start, end }), newText: now.slice(head, now.length - tail).join("") }];
}

function linesOf(text: string): string[] {
  return text.split(/(?<=\n|\r(?!\n))/);
}
