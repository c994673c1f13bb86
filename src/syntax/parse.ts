import { type Diagnostic, error, inSourceOrder } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { isSilenced, noteIgnores } from "../source/ignores.js";
import { DEFAULT_LIMITS, limitError, type Limits } from "../source/limits.js";
import type { Source, Span } from "../source/source.js";
import type { Expression, FileNode, Member } from "./ast.js";
import { syntaxError } from "./foreign.js";
import { tokenizeExpression, tokenizeFile } from "./lexer/index.js";
import type { Reading } from "./lexer/scanner.js";
import { TuskParser } from "./parser.js";
import { Placement, type Report } from "./placement.js";
import type { Token } from "./tokens.js";

export interface Parsed {
  ast: FileNode;
  diagnostics: Diagnostic[];
}

let parser: TuskParser | undefined;

/** Never throws. After an error the tree holds what could be read. */
export function parseSource(source: Source, limits: Limits = DEFAULT_LIMITS): Parsed {
  const whole = { start: 0, end: source.text.length };
  try {
    if (source.text.length > limits.sourceSize)
      throw Fault.of(limitError("sourceSize", limits, { source, span: { start: 0, end: 0 } }));
    const { tokens, reading } = tokenizeFile({ source, limits, diagnostics: [], comments: [], embedded });
    const members = unwrapped((parser ??= new TuskParser(false)).parseFile(tokens, reading));
    placement(reading).body(members, false);
    if (reading.comments.length > 0) noteIgnores(source, () => reading.comments);
    return {
      ast: { kind: "File", ...whole, members, comments: reading.comments },
      diagnostics: tidy(reading.diagnostics),
    };
  } catch (thrown) {
    if (!(thrown instanceof Fault || thrown instanceof RangeError)) throw thrown;
    const diagnostic =
      thrown instanceof Fault
        ? thrown.diagnostic
        : error("limit", "The file is nested too deeply for the call stack", { source, span: { start: 0, end: 0 } });
    return { ast: { kind: "File", ...whole, members: [], comments: [] }, diagnostics: [diagnostic] };
  }
}

/** Every token of a file that parses without an error. */
export function tokensOf(source: Source, limits: Limits = DEFAULT_LIMITS): Token[] {
  return tokenizeFile({ source, limits, diagnostics: [], comments: [], embedded, everyToken: true }).tokens;
}

/** Parses a range of a source as one expression. Throws a fault if it is not one. */
export function parseExpression(source: Source, span: Span, limits: Limits): Expression {
  const reading: Reading = { source, limits, diagnostics: [], comments: [], embedded };
  const node = embedded(reading, span, 1, "");
  placement(reading).visit(node);
  const failure = reading.diagnostics.find(({ severity }) => severity === "error");
  if (failure) throw Fault.of(failure);
  return node;
}

/** Runs while a file is tokenized and before it is parsed, so that one parser serves both. */
function embedded(reading: Reading, span: Span, depth: number, key: string): Expression {
  const tokens = tokenizeExpression(reading, span, depth, key);
  return (parser ??= new TuskParser(false)).parseExpression(tokens, reading, span, depth);
}

function placement({ source, diagnostics, plainRuns }: Reading): Placement {
  const report: Report = (message, span, hint) => diagnostics.push(syntaxError(source, message, span, hint));
  return new Placement(source.text, report, plainRuns);
}

/** A file may be wrapped in one pair of braces. */
function unwrapped(members: Member[]): Member[] {
  const [only] = members;
  return members.length === 1 && only?.kind === "Effect" && only.value.kind === "Object" ? only.value.members : members;
}

/** A line's first error stands alone: what else was noticed there follows from it. */
function tidy(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const errors = new Map<number, Diagnostic>();
  for (const diagnostic of diagnostics) {
    if (diagnostic.severity === "error" && !errors.has(diagnostic.line)) errors.set(diagnostic.line, diagnostic);
  }
  const warnings = diagnostics.filter(
    (other) => other.severity === "warning" && !errors.has(other.line) && !isSilenced(other),
  );
  return inSourceOrder([...errors.values(), ...warnings]);
}
