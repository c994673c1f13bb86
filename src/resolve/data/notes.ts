/** The warnings about JSON, YAML, TOML and `.env` files. A load, `tusk check` and `tusk convert` all give these. */
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import { type Site, Source, type Span } from "../../source/source.js";
import type { Layout } from "./layout.js";

const CONTROL_ESCAPE = /\\[abefnrtv0]/;
/** A drive, `.\`, `%HOME%\`, or folders of which one starts with a letter that is no escape. */
const WINDOWS_PATH = /^"(?:(?:[A-Za-z]:|\.\.?|%\w+%)\\|[\w.\\-]{1,200}\\[cdg-mo-qswyz][\w.\\-]{0,200}"$)/;
/** `\\server\share` loses its first backslash. */
const SHARE = /^"\\\\[\w.-]{2,}\\\w/;

/** No message quotes a value, since these files often hold passwords. */
export class Notes {
  readonly warnings: Diagnostic[] = [];

  /** For a conversion, which needs to know where each variable of a `.env` file stands. */
  readonly layout?: Layout;

  constructor(readonly source: Source) {}

  /** For a file of which not even a line may be quoted. */
  static blank(name: string, text: string): Notes {
    return new Notes(new Source(name, text.replace(/[^\n]/g, " ")));
  }

  site(at: number | Span): Site {
    return { source: this.source, span: typeof at === "number" ? { start: at, end: at } : at };
  }

  warn(code: Diagnostic["code"], message: string, at: number | Span, hint: string): void {
    this.warnings.push(warning(code, message, this.site(at), { hint }));
  }

  duplicate(at: number | Span): void {
    const message = "This key is given again, and only its last value is kept";
    this.warn("duplicate-key", message, at, "Remove one of them, or make a list.");
  }

  /** For text in double quotes, as it is written, in which `\t` of `C:\tools` is a tab. */
  path(quoted: string, at: number | Span): void {
    if (!quoted.includes("\\")) return;
    const single = quoted.replaceAll("\\\\", "/");
    if (!SHARE.test(quoted) && !(WINDOWS_PATH.test(single) && CONTROL_ESCAPE.test(single))) return;
    const message =
      "This looks like a Windows path, but a backslash in double quotes starts an escape, such as `\\t` for a tab";
    const hint =
      "Write each backslash twice, or use `/`. If the escape is meant, add `# tusk-ignore suspicious-escape`.";
    this.warn("suspicious-escape", message, at, hint);
  }
}
