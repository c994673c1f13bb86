import { error } from "../../source/diagnostic.js";
import { Source } from "../../source/source.js";
import { TuskError } from "../../source/tusk-error.js";
import { parseSource, tokensOf } from "../../syntax/parse.js";
import { layOut } from "./layout.js";
import { isSameFile } from "./same.js";

/** Changes only white space, and proves it by parsing the result. Throws a `TuskError` for text with errors. */
export function formatText(text: string, file: string = "<string>"): string {
  const source = new Source(file, text);
  const { ast, diagnostics } = parseSource(source);
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  if (errors.length > 0) throw new TuskError(errors);

  const tokens = tokensOf(source);
  // Next to unquoted text, a space can change how a line is read. If that happens, try again without respacing within
  // lines.
  for (const respace of [true, false]) {
    const formatted = layOut(text, tokens, ast.comments, respace);
    if (formatted === text) return text;
    const after = parseSource(new Source(file, formatted));
    if (after.diagnostics.every(({ severity }) => severity !== "error") && isSameFile(ast, after.ast)) return formatted;
  }
  const site = { source, span: { start: 0, end: 0 } };
  const hint = "The file is valid as it is. Put unusual unquoted text in quotes, and use braces for its blocks.";
  throw new TuskError([error("unsupported", "Formatting would change how this file is read", site, { hint })]);
}
