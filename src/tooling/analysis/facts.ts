/** The facts that the walk records about a document. The rules turn them into diagnostics. */
import type { StrictOperator } from "../../evaluate/expressions/arithmetic.js";
import type { Operator } from "../../evaluate/host/operator.js";
import type { Registry } from "../../evaluate/host/registry.js";
import type { Match } from "../../evaluate/host/signature.js";
import type { Scope } from "../../evaluate/scope/scope.js";
import type { CustomDirective } from "../../load/directive-definition.js";
import type { Block, Definition, Item, Slot, Tree } from "../../resolve/block.js";
import type { Unit } from "../../resolve/unit.js";
import type { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import type {
  Argument,
  Directive,
  Expression,
  FunctionNode,
  Loop,
  Name,
  Node,
  Switch,
  Text,
} from "../../syntax/ast.js";
import type { Callee } from "../../syntax/calls.js";
import { childrenOf } from "../../syntax/walk.js";
import type { NamedFiles } from "./files/named-files.js";
import type { Absence, FollowedCall, Inferred, MissingKey, ProgramPoint } from "./points.js";
import { falseWordOf } from "./shapes/index.js";
import type { Structure } from "./structure/index.js";
import type { PartialValue, VariableRead } from "./types.js";

export interface CallFact {
  readonly point: ProgramPoint;
  readonly operator: Operator;
  readonly span: Span;
  /** The arguments by parameter, or why they do not fit. */
  readonly match: Match | Fault;
  readonly values: ReadonlyMap<Expression, Inferred>;
}

/** A value beside `==`, `!=` or `in`, or the subject of a `@switch`, with what it is compared with. */
export interface ComparisonFact {
  readonly point: ProgramPoint;
  readonly subject: Expression;
  readonly known: Inferred;
  readonly against: Expression | Switch;
}

/** An arithmetic, ordering or `in` operator with an operand whose value is unknown. `${}` stands for interpolation. */
export interface OperationFact {
  readonly point: ProgramPoint;
  readonly span: Span;
  readonly operator: StrictOperator | "${}";
  readonly operands: readonly Inferred[];
}

export interface DirectiveFact {
  readonly node: Directive;
  readonly unit: Unit;
  readonly point: ProgramPoint;
  /** The directive that wraps it. */
  readonly parent: DirectiveFact | undefined;
  /** One for each of `node.args`. */
  readonly args: readonly Inferred[];
  /** Its settings, including per-request ones. For a configuration block, those of all its repeats are merged. */
  settings(): PartialValue;
  /** What is known of a block that a setting names. */
  known(block: Block): PartialValue;
}

export class Facts {
  readonly trees: Tree[] = [];
  readonly unknownNames: { point: ProgramPoint; node: Name; ambiguity?: readonly [Definition, Definition] }[] = [];
  readonly unknownTypes: { point: ProgramPoint; fault: Fault }[] = [];
  /** Fields that are unknown or missing, and amendments that do not fit what came before. */
  readonly blockErrors: Fault[] = [];
  readonly unknownKeys: MissingKey[] = [];
  readonly unknownOperators: { point: ProgramPoint; callee: Callee }[] = [];
  readonly unknownMethods: { point: ProgramPoint; family: string; key: string; span: Span }[] = [];
  /** Method calls on values whose type is not known. */
  readonly untypedMethods: { point: ProgramPoint; key: string; span: Span }[] = [];
  /**
   * The keys and strings that conditions test for. Code in a branch may rely on them, so their absence is no error
   * there.
   */
  readonly tested = new Set<string>();
  /** The names and keys that conditions read. */
  readonly testedNames = new Set<string>();
  readonly operations: OperationFact[] = [];
  readonly calls: CallFact[] = [];
  /** The expressions that give an instant in ISO 8601. */
  readonly instants = new Set<Expression>();
  readonly functionCalls: { point: ProgramPoint; node: FunctionNode; args: readonly Argument[] }[] = [];
  /** Each followed call, with the facts that hold only in that call. */
  readonly followedCalls = new Map<FollowedCall, Facts>();
  /** The keys and arguments that followed calls do not supply. */
  readonly absences: Absence[] = [];
  /** The steps of paths whose key some followed call does supply. */
  readonly suppliedKeys = new Set<Span>();
  /** The places that use the unconverted text of an environment variable as a condition. */
  readonly textConditions: { point: ProgramPoint; span: Span; variable: string }[] = [];
  /** The places that use text such as `no` as a condition. */
  readonly wordConditions: { point: ProgramPoint; span: Span; word: string }[] = [];
  readonly entries: Definition[] = [];
  /** Every block, with the members that only a load can decide, such as branches and spreads. */
  readonly blocks = new Map<Block, readonly Item[] | undefined>();
  /** The keys and variables that something refers to. */
  readonly used = new Set<Slot>();
  /** The unquoted items of lists. */
  readonly listedTexts: { point: ProgramPoint; node: Text }[] = [];
  /** Unquoted dotted text that is read as a reference. */
  readonly dottedWords: { point: ProgramPoint; node: Text; first: Definition; known: Inferred }[] = [];
  /** Names that are found in another top-level section, since no enclosing block has them. */
  readonly farNames: { point: ProgramPoint; span: Span; entry: Definition }[] = [];
  /** The loops outside functions, each with the block of its body. */
  readonly loops: { point: ProgramPoint; node: Loop; turn: Block }[] = [];
  readonly functions: { point: ProgramPoint; node: FunctionNode }[] = [];
  /** Functions that an operator calls for each item of a list. */
  readonly callbacks: { point: ProgramPoint; span: Span; operator: Operator; node: FunctionNode }[] = [];
  /** The places that use an environment variable's value, converted or not, as a condition. */
  readonly envTruthTests: { point: ProgramPoint; span: Span; known: Inferred }[] = [];
  readonly comparisons: ComparisonFact[] = [];
  readonly cycles: Definition[][] = [];
  readonly importFaults: Fault[] = [];
  /** The faults from constant folding, declared types and validation rules. */
  readonly failures: { point: ProgramPoint; fault: Fault }[] = [];
  readonly directives: DirectiveFact[] = [];
  /**
   * Reads of `@request`, `@args` and other names of handlers. `mayBeEntry` means that the file may define that name
   * too.
   */
  readonly handlerReads: { point: ProgramPoint; node: Expression; isGuarded: boolean; mayBeEntry: boolean }[] = [];
  hostDirectives: readonly CustomDirective[] = [];
  hostHandlers: readonly string[] = [];

  /** @param scopeAt gives the evaluator's scope for a point, so that a rule can word an error as a load does */
  constructor(
    readonly scopeAt: (point: ProgramPoint) => Scope,
    readonly operators: Registry,
    readonly structure: Structure,
    readonly environment: readonly VariableRead[],
    readonly namedFiles: NamedFiles,
  ) {}

  /** Empty facts for one followed call. They share only what conditions test for. */
  forCall(): Facts {
    const facts = new Facts(this.scopeAt, this.operators, this.structure, [], this.namedFiles);
    return Object.assign(facts, { tested: this.tested, testedNames: this.testedNames });
  }

  noteTest(node: Expression, known: Inferred, point: ProgramPoint): void {
    this.noteTruth(node, known, point);
    noteMentions(node, this.tested);
    noteNames(node, this.testedNames);
  }

  noteOperation(operation: OperationFact): void {
    const { operands, operator } = operation;
    if (operator === "==" || operator === "!=" || operands.every(({ value }) => value !== undefined)) return;
    const fits = ({ shape: { kind } }: Inferred): boolean =>
      kind === "number" || kind === "integer" || (kind === "string" && (operator === "+" || operator === "${}"));
    if (operands.some(({ shape }) => shape.kind === "unknown") || (operator !== "in" && operands.every(fits))) return;
    this.operations.push(operation);
  }

  /** Records a value that is used as a condition. */
  noteTruth(span: Span, known: Inferred, point: ProgramPoint): void {
    const { envText: variable } = known;
    const word = falseWordOf(known);
    if (known.envVariable) this.envTruthTests.push({ point, span, known });
    if (variable) this.textConditions.push({ point, span, variable });
    else if (word !== undefined) this.wordConditions.push({ point, span, word });
  }
}

/** Adds each string that a condition mentions, and each of its dot-separated parts. */
function noteMentions(node: Node, words: Set<string>): void {
  if (node.kind === "Literal" && typeof node.value === "string")
    for (const key of [node.value, ...node.value.split(".")]) words.add(key);
  if (node.kind !== "Path" && node.kind !== "Binary") return;
  for (const child of childrenOf(node)) noteMentions(child, words);
}

/**
 * Adds the names and keys that a condition reads. It skips the operands of `<`, `>`, `<=` and `>=`: those fail on a
 * wrong type, so they are no guard against one.
 */
function noteNames(node: Node, names: Set<string>): void {
  if (node.kind === "Binary" && /^[<>]/.test(node.rest[0]?.operator ?? "")) return;
  const step = node.kind === "Path" ? node.steps.findLast((each) => each.kind === "Key") : undefined;
  if (step) names.add(step.key);
  else if (node.kind === "Name") names.add(node.name);
  for (const child of childrenOf(node))
    if (!step || node.kind !== "Path" || child !== node.head) noteNames(child, names);
}
