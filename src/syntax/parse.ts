/** From a source to its syntax tree: the lexer, then the parser, then the check of where members stand. */
import { type Diagnostic, error, inSourceOrder } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { isSilenced, noteIgnores } from "../source/ignores.js";
import { DEFAULT_LIMITS, limitError, type Limits } from "../source/limits.js";
import type { Source, Span } from "../source/source.js";
import type { Expression, FileNode, Member } from "./ast.js";
import { BATCH_SIZE, type Batching } from "./batches.js";
import { ParseContext } from "./context.js";
import { TuskLexer } from "./lexer/index.js";
import { TuskParser } from "./parser/grammar.js";
import { PlacementCheck } from "./placement.js";
import type { Token } from "./tokens.js";

export interface Parsed {
  ast: FileNode;
  diagnostics: Diagnostic[];
}

/** Chevrotain analyses the patterns and the grammar as these are made, so that is done once, on first use. */
let instances: { lexer: TuskLexer; parser: TuskParser } | undefined;

function shared(): { lexer: TuskLexer; parser: TuskParser } {
  return (instances ??= { lexer: new TuskLexer(false), parser: new TuskParser(false) });
}

/**
 * Never throws. After an error the tree holds what could be read.
 * @param batchSize changes only how much memory it takes
 */
export function parseSource(source: Source, limits: Limits = DEFAULT_LIMITS, batchSize: number = BATCH_SIZE): Parsed {
  const whole = { start: 0, end: source.text.length };
  try {
    if (source.text.length > limits.sourceSize)
      throw Fault.of(limitError("sourceSize", limits, { source, span: { start: 0, end: 0 } }));
    const { tokens, context } = tokenize(source, limits, { size: batchSize, parse: parseBatch });
    const members = withoutOuterBraces(shared().parser.parseFile(tokens, context));
    if (context.needsPlacementCheck) new PlacementCheck(context).body(members, false);
    const { comments, diagnostics } = context;
    if (comments.length > 0) noteIgnores(source, () => comments);
    return { ast: { kind: "File", ...whole, members, comments }, diagnostics: withoutFollowOns(diagnostics) };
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
  return tokenize(source, limits).tokens;
}

/** Parses a range of a source as one expression. Throws a fault if it is not one. */
export function parseExpression(source: Source, span: Span, limits: Limits): Expression {
  const context = new ParseContext(source, limits, parseEmbedded);
  const node = parseEmbedded(context, span, 1, "");
  new PlacementCheck(context).visit(node);
  const failure = context.diagnostics.find(({ severity }) => severity === "error");
  if (failure) throw Fault.of(failure);
  return node;
}

function tokenize(source: Source, limits: Limits, batching?: Batching): { tokens: Token[]; context: ParseContext } {
  return shared().lexer.tokenizeFile(() => new ParseContext(source, limits, parseEmbedded), batching);
}

/** The lexer calls this before the parser starts on the file, so one parser serves both. */
function parseEmbedded(context: ParseContext, span: Span, depth: number, key: string): Expression {
  const { lexer, parser } = shared();
  return parser.parseExpression(lexer.tokenizeExpression(context, span, depth, key), context, span, depth);
}

const parseBatch: Batching["parse"] = (rule, tokens, context) => shared().parser.parseBatch(rule, tokens, context);

/** A file may be wrapped in one pair of braces. */
function withoutOuterBraces(members: Member[]): Member[] {
  const [only] = members;
  return members.length === 1 && only?.kind === "Effect" && only.value.kind === "Object" ? only.value.members : members;
}

/**
 * Keeps only the first error of each line that has one, since anything else on that line is likely to follow from it.
 */
function withoutFollowOns(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const errors = new Map<number, Diagnostic>();
  for (const diagnostic of diagnostics) {
    if (diagnostic.severity === "error" && !errors.has(diagnostic.line)) errors.set(diagnostic.line, diagnostic);
  }
  const warnings = diagnostics.filter(
    (other) => other.severity === "warning" && !errors.has(other.line) && !isSilenced(other),
  );
  return inSourceOrder([...errors.values(), ...warnings]);
}
