/** What the walk over a document finds, for the rules to judge. */
import type { StrictOperator } from "../../evaluate/arithmetic.js";
import type { Operator } from "../../evaluate/operator.js";
import type { Registry } from "../../evaluate/registry.js";
import type { Scope } from "../../evaluate/scope.js";
import type { Match } from "../../evaluate/signature.js";
import type { Value } from "../../evaluate/value.js";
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
import type { Absence, FollowedCall } from "./shapes/closures.js";
import { type Inferred, falseWordOf } from "./shapes/index.js";
import type { Structure } from "./structure/index.js";
import type { PartialValue, LocalTarget, VariableRead } from "./types.js";

export interface LocalBinding {
  readonly target: LocalTarget;
  known: Inferred;
}

export interface LocalScope {
  readonly outer: LocalScope | undefined;
  readonly names: Map<string, LocalBinding>;
  /** A spread or a computed key may have bound any name. */
  open?: boolean;
  /** One of those names may hold a secret. */
  spreadsSecret?: boolean;
  /** The names whose value cannot be told from the last assignment above. */
  changing?: ReadonlySet<string>;
}

/** How the code at some place comes to run. */
export interface PointContext {
  readonly locals: LocalScope | undefined;
  readonly inFunction: boolean;
  /** The names of a request exist. */
  readonly inHandler: boolean;
  /** A load may never get here. */
  readonly mayNotRun: boolean;
  /** A fallback takes over if this fails. */
  readonly caught: boolean;
  /** It stands in a template or a type, which is judged in each block that uses it. */
  readonly abstract?: boolean | undefined;
  /** It is visited for one call of the function around it. */
  readonly call?: FollowedCall | undefined;
}

export interface ProgramPoint extends PointContext {
  readonly unit: Unit;
  readonly block: Block;
  readonly item: Item | undefined;
}

export interface CallFact {
  readonly point: ProgramPoint;
  readonly operator: Operator;
  readonly span: Span;
  /** The arguments by parameter, or why they do not fit. */
  readonly match: Match | Fault;
  readonly values: ReadonlyMap<Expression, Inferred>;
}

export interface MissingKey {
  readonly point: ProgramPoint;
  readonly from: Block | Value;
  readonly key: string | number;
  readonly span: Span;
  readonly owner: Span;
  /** Only the keys are known, of a value that a condition may keep from getting here. */
  readonly isWidened?: boolean | undefined;
}

/** A value beside `==`, `!=` or `in`, or the subject of a `@switch`, with what it is compared with. */
export interface ComparisonFact {
  readonly point: ProgramPoint;
  readonly subject: Expression;
  readonly known: Inferred;
  readonly against: Expression | Switch;
}

/** An operator with an operand whose value is not known. `${}` puts its operand into a string. */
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
  /** For configuration, the settings of all its repeats, merged. Per-request settings are among them. */
  settings(): PartialValue;
  /** What is known of a block that a setting names. */
  known(block: Block): PartialValue;
}

export class Facts {
  readonly trees: Tree[] = [];
  readonly unknownNames: { point: ProgramPoint; node: Name; rivals?: readonly [Definition, Definition] }[] = [];
  readonly unknownTypes: { point: ProgramPoint; fault: Fault }[] = [];
  /** Fields that are unknown or missing, and amendments that do not fit what came before. */
  readonly blockErrors: Fault[] = [];
  readonly unknownKeys: MissingKey[] = [];
  readonly unknownOperators: { point: ProgramPoint; callee: Callee }[] = [];
  readonly unknownMethods: { point: ProgramPoint; family: string; key: string; span: Span }[] = [];
  /** Methods of values whose type is not known. */
  readonly untypedMethods: { point: ProgramPoint; key: string; span: Span }[] = [];
  /** The keys and strings that conditions mention, which a branch may therefore count on. */
  readonly tested = new Set<string>();
  /** The names and keys that conditions read. */
  readonly testedNames = new Set<string>();
  readonly operations: OperationFact[] = [];
  readonly calls: CallFact[] = [];
  /** The expressions that give an instant in ISO 8601. */
  readonly instants = new Set<Expression>();
  readonly functionCalls: { point: ProgramPoint; node: FunctionNode; args: readonly Argument[] }[] = [];
  readonly followedCalls: FollowedCall[] = [];
  /** The keys and arguments that followed calls lack, and the steps of paths whose key some call gives. */
  readonly absences: Absence[] = [];
  readonly suppliedKeys = new Set<Span>();
  /** Environment variables whose text stands where true or false is wanted. */
  readonly textConditions: { point: ProgramPoint; span: Span; variable: string }[] = [];
  /** Text such as `no` that stands where true or false is wanted. */
  readonly wordConditions: { point: ProgramPoint; span: Span; word: string }[] = [];
  readonly entries: Definition[] = [];
  /** Every block, with its members that a load would decide. */
  readonly blocks = new Map<Block, readonly Item[] | undefined>();
  /** The keys and variables that something refers to. */
  readonly used = new Set<Slot>();
  /** The unquoted items of lists. */
  readonly listedTexts: { point: ProgramPoint; node: Text }[] = [];
  /** Unquoted dotted text that is read as a reference. */
  readonly dottedWords: { point: ProgramPoint; node: Text; first: Definition; known: Inferred }[] = [];
  /** Names that no enclosing block has, and one top-level section does. */
  readonly farNames: { point: ProgramPoint; span: Span; entry: Definition }[] = [];
  /** The loops in data, each with the block of one turn. */
  readonly loops: { point: ProgramPoint; node: Loop; turn: Block }[] = [];
  readonly functions: { point: ProgramPoint; node: FunctionNode }[] = [];
  /** Functions that an operator calls for each item of a list. */
  readonly callbacks: { point: ProgramPoint; span: Span; operator: Operator; node: FunctionNode }[] = [];
  /** The values of environment variables whose truth is asked for. */
  readonly envTruthTests: { point: ProgramPoint; span: Span; known: Inferred }[] = [];
  readonly comparisons: ComparisonFact[] = [];
  readonly cycles: Definition[][] = [];
  readonly importFaults: Fault[] = [];
  /** What went wrong in working out a value, a declared type or a rule. */
  readonly failures: { point: ProgramPoint; fault: Fault }[] = [];
  readonly directives: DirectiveFact[] = [];
  /** Reads of `@request`, `@args` and their like. With `mayBeEntry`, the file may have that name too. */
  readonly handlerReads: { point: ProgramPoint; node: Expression; isGuarded: boolean; mayBeEntry: boolean }[] = [];
  hostDirectives: readonly CustomDirective[] = [];
  hostHandlers: readonly string[] = [];

  /** @param scopeAt the evaluator's view of a place, so that a rule can word an error as a load does */
  constructor(
    readonly scopeAt: (point: ProgramPoint) => Scope,
    readonly operators: Registry,
    readonly structure: Structure,
    readonly environment: readonly VariableRead[],
    readonly namedFiles: NamedFiles,
  ) {}

  /** Facts with lists of their own, for what holds in only one call of a function. */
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

  /** For a value that stands where true or false is wanted. */
  noteTruth(span: Span, known: Inferred, point: ProgramPoint): void {
    const { envText: variable } = known;
    const word = falseWordOf(known);
    if (known.envVariable) this.envTruthTests.push({ point, span, known });
    if (variable) this.textConditions.push({ point, span, variable });
    else if (word !== undefined) this.wordConditions.push({ point, span, word });
  }
}

/** Adds the strings that a condition mentions, whole and as keys. */
function noteMentions(node: Node, words: Set<string>): void {
  if (node.kind === "Literal" && typeof node.value === "string")
    for (const key of [node.value, ...node.value.split(".")]) words.add(key);
  if (node.kind !== "Path" && node.kind !== "Binary") return;
  for (const child of childrenOf(node)) noteMentions(child, words);
}

/** Leaves out the operands of `<` and its like, which fail on the wrong type and so guard against none. */
function noteNames(node: Node, names: Set<string>): void {
  if (node.kind === "Binary" && /^[<>]/.test(node.rest[0]?.operator ?? "")) return;
  const step = node.kind === "Path" ? node.steps.findLast((each) => each.kind === "Key") : undefined;
  if (step) names.add(step.key);
  else if (node.kind === "Name") names.add(node.name);
  for (const child of childrenOf(node))
    if (!step || node.kind !== "Path" || child !== node.head) noteNames(child, names);
}
