/**
 * The grammar. It is LL(1), since the lexer has settled what depends on context.
 *
 * Chevrotain runs each rule once to record it, with no real tokens. Whatever looks into a token or a node therefore
 * stands in `ACTION`. The rules that every value passes test `RECORDING_PHASE` instead, which is faster.
 * A method that is not a `RULE` is a part of the rules that call it, and its comment gives that part in EBNF.
 */
import type { IOrAlt } from "chevrotain";
import { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import type {
  Argument,
  Binary,
  BinaryOperator,
  Conditional,
  Entry,
  Expression,
  GeneratorNode,
  If,
  ListNode,
  Loop,
  Member,
  Name,
  ObjectNode,
  Parameter,
  PathStep,
  Spread,
} from "../ast.js";
import type { BatchRule, NestingRecord, ParsedBatch } from "../batches.js";
import type { ParseContext } from "../context.js";
import type { Amendment } from "../lexer/declarations.js";
import type { PendingEntry } from "../lexer/keys.js";
import { appended, trimmed } from "./arrays.js";
import { type LoopHead, loopHead, NodeBuilder } from "./builder.js";
import { amendmentEntry, recordType } from "./declarations.js";
import { binary } from "./precedence.js";
import { endsElement, RecoveringParser } from "./recovery.js";
import * as T from "../tokens.js";

export class TuskParser extends RecoveringParser {
  constructor(validate: boolean) {
    super(validate);
    this.performSelfAnalysis();
  }

  parseFile(tokens: T.Token[], context: ParseContext): Member[] {
    this.input = tokens;
    this.build = new NodeBuilder(context, 0);
    try {
      return this.file();
    } finally {
      // The parser lives on, and the tokens would keep the whole tree alive.
      this.input = [];
    }
  }

  /** The contract is that of `Batching.parse`. */
  parseBatch(rule: BatchRule, tokens: T.Token[], context: ParseContext): ParsedBatch | undefined {
    if (tokens.some(T.isInvalid)) return undefined;
    const { diagnostics } = context;
    const earlier = diagnostics.length;
    const deepest: NestingRecord[] = [];
    this.input = tokens;
    this.build = new NodeBuilder(context, 0, deepest);
    try {
      const nodes = this[rule]();
      if (diagnostics.length === earlier && this.errors.length === 0) return { nodes, end: this.end, deepest };
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
    }
    diagnostics.length = earlier;
    return undefined;
  }

  parseExpression(tokens: T.Token[], context: ParseContext, span: Span, depth: number): Expression {
    this.input = tokens;
    this.build = new NodeBuilder(context, depth);
    const node = this.expression() as Expression | undefined;
    const failure = this.errors[0];
    if (node && !failure) return node;
    this.reportUnexpected(tokens, failure?.token as T.Token, failure?.message ?? "", span);
    return { kind: "Invalid", ...span };
  }

  private readonly file = this.RULE("file", (): Member[] => {
    const members = this.SUBRULE(this.body);
    this.MANY(() => {
      const { startOffset } = this.CONSUME(T.Section);
      const parts: PendingEntry[] = [];
      this.MANY2(() => parts.push(this.CONSUME(T.KeyPart).payload as PendingEntry));
      const key = this.CONSUME(T.Key).payload as PendingEntry;
      const inner = this.SUBRULE2(this.body);
      const section = this.object("section", startOffset, inner);
      this.ACTION(() => members.push(this.build.dotted(parts, this.build.entry(key, section, this.end))));
    });
    return members;
  });

  private readonly body = this.RULE("body", (): Member[] => this.separated(this.separator, this.member));

  private readonly separators: IOrAlt<unknown>[] = [
    { ALT: () => this.CONSUME(T.LineEnd) },
    { ALT: () => this.CONSUME(T.Comma) },
    { ALT: () => this.CONSUME(T.Semicolon) },
  ];
  private readonly separator = this.RULE("separator", (): void => void this.OR(this.separators));

  private readonly members: IOrAlt<Member>[] = [
    { ALT: () => this.SUBRULE(this.entry) },
    { ALT: () => this.SUBRULE(this.dottedEntry) },
    { ALT: () => this.SUBRULE(this.amendment) },
    { ALT: () => this.SUBRULE(this.typeDefinition) },
    {
      ALT: () => {
        const spread = this.SUBRULE(this.spread);
        return this.ACTION(() => this.build.spreadIn("Object", spread));
      },
    },
    { ALT: () => this.SUBRULE(this.conditional) },
    { ALT: () => this.SUBRULE(this.forLoop) },
    { ALT: () => this.SUBRULE(this.foreachLoop) },
    { ALT: () => this.SUBRULE(this.attempt) },
    { ALT: () => this.SUBRULE(this.result) },
    { ALT: () => this.SUBRULE(this.shortImport) },
    { ALT: () => this.SUBRULE(this.directive) },
    {
      ALT: () => {
        const value = this.SUBRULE(this.expression);
        return this.ACTION(() => this.build.effect(value));
      },
    },
  ];
  private readonly member = this.RULE("member", (): Member => {
    const member = this.OR(this.members);
    return this.RECORDING_PHASE ? member : this.build.placed(member);
  });

  private readonly entry = this.RULE("entry", (): Entry => {
    const key = this.CONSUME(T.Key).payload as PendingEntry;
    const value = this.OPTION(() => this.SUBRULE(this.value));
    return this.RECORDING_PHASE ? key : this.build.entry(key, value ?? this.missingValue(key), this.end);
  });

  private readonly dottedEntry = this.RULE("dottedEntry", (): Entry => {
    const parts: PendingEntry[] = [];
    this.AT_LEAST_ONE(() => parts.push(this.CONSUME(T.KeyPart).payload as PendingEntry));
    const entry = this.SUBRULE(this.entry);
    return this.ACTION(() => this.build.dotted(parts, this.build.placed(entry)));
  });

  private readonly amendment = this.RULE("amendment", (): Entry => {
    const amendment = this.CONSUME(T.Amend).payload as Amendment;
    const key = this.CONSUME(T.Key).payload as PendingEntry;
    const value = this.OPTION(() => this.SUBRULE(this.value));
    return this.ACTION(() =>
      amendmentEntry(
        amendment,
        key,
        amendment.verb === "delete" ? undefined : (value ?? this.missingValue(key)),
        this.end,
      ),
    );
  });

  private readonly typeBodies: IOrAlt<Expression>[] = [
    { ALT: () => this.CONSUME(T.Value).payload as Expression },
    {
      ALT: () => {
        const block = this.SUBRULE(this.block);
        return this.ACTION(() => ({ kind: "Type", start: block.start, end: block.end, type: recordType(block) }));
      },
    },
  ];
  private readonly typeDefinition = this.RULE("typeDefinition", (): Entry => {
    this.CONSUME(T.TypeWord);
    const key = this.CONSUME(T.Key).payload as PendingEntry;
    const value = this.OR(this.typeBodies);
    return this.ACTION(() => this.build.entry(key, value, this.end));
  });

  private readonly values: IOrAlt<Expression>[] = [
    { ALT: () => this.SUBRULE(this.expression) },
    {
      ALT: () => {
        const { startOffset } = this.CONSUME(T.Indent);
        const members = this.SUBRULE(this.body);
        this.CONSUME(T.Dedent);
        return this.ACTION(() => this.build.indented(this.object("indented", startOffset, members)));
      },
    },
    {
      ALT: () => {
        const { startOffset } = this.CONSUME(T.AngleOpen);
        const members = this.SUBRULE2(this.body);
        this.CONSUME(T.AngleClose);
        return this.object("angles", startOffset, members);
      },
    },
    { ALT: () => this.SUBRULE(this.dashList) },
  ];
  private readonly value = this.RULE("value", (): Expression => this.OR(this.values));

  private readonly dashList = this.RULE("dashList", (): Expression => {
    const { startOffset: start } = this.CONSUME(T.DashIndent);
    const items = this.SUBRULE(this.dashItems);
    this.CONSUME(T.Dedent);
    return { kind: "List", start, end: this.end, items };
  });

  private readonly dashItems = this.RULE("dashItems", (): Expression[] =>
    this.separated(this.separator, this.dashItem),
  );

  private readonly dashItem = this.RULE("dashItem", (): Expression => {
    this.CONSUME(T.Dash);
    return this.OPTION(() => this.SUBRULE(this.value)) ?? this.nothing();
  });

  private readonly spreads: IOrAlt<Expression>[] = [
    { ALT: () => this.SUBRULE(this.expression) },
    { ALT: () => this.SUBRULE(this.forGenerator) },
    { ALT: () => this.SUBRULE(this.ifGenerator) },
  ];
  private readonly spread = this.RULE("spread", (): Spread => {
    const { startOffset: start } = this.CONSUME(T.Ellipsis);
    const value = this.OR(this.spreads);
    return this.ACTION(() => ({ kind: "Spread", start, end: this.end, value }));
  });

  private readonly forGenerator = this.RULE("forGenerator", (): GeneratorNode => {
    const head = this.SUBRULE(this.forHead);
    const body = this.SUBRULE(this.generated);
    return this.ACTION(() => ({ kind: "Generator", ...head, end: body.end, body }));
  });

  private readonly ifGenerator = this.RULE("ifGenerator", (): Conditional => {
    const { startOffset: start } = this.CONSUME(T.If);
    this.CONSUME(T.CallOpen);
    const test = this.SUBRULE(this.expression);
    this.CONSUME(T.ParenClose);
    const value = this.SUBRULE(this.generated);
    const otherwise = this.OPTION(() => {
      this.CONSUME(T.Else);
      this.ACTION(() => this.build.deepen(start, this.end));
      const next = this.OR<IOrAlt<Expression>[]>([
        { ALT: () => this.SUBRULE2(this.generated) },
        { ALT: () => this.SUBRULE(this.ifGenerator) },
      ]);
      this.ACTION(() => this.build.depth--);
      return next;
    });
    return this.ACTION(() => this.build.ifGenerator(start, test, value, otherwise ?? this.nothing()));
  });

  private readonly generatedBodies: IOrAlt<ObjectNode | ListNode>[] = [
    { ALT: () => this.SUBRULE(this.block) },
    { ALT: () => this.SUBRULE(this.list) },
  ];
  private readonly generated = this.RULE("generated", (): ObjectNode | ListNode => this.OR(this.generatedBodies));

  private readonly block = this.RULE("block", (): ObjectNode => {
    const { startOffset } = this.CONSUME(T.BraceOpen);
    const members = this.SUBRULE(this.body);
    this.CONSUME(T.BraceClose);
    return this.object("braces", startOffset, members);
  });

  private readonly conditional = this.RULE("conditional", (): If => {
    const node = this.SUBRULE(this.branch);
    let isLast = false;
    this.MANY({
      GATE: () => !isLast,
      DEF: () => {
        this.CONSUME(T.Else);
        const next = this.OR<IOrAlt<If | ObjectNode>[]>([
          { ALT: () => this.SUBRULE2(this.branch) },
          { ALT: () => this.SUBRULE(this.block) },
        ]);
        this.ACTION(() => (isLast = this.build.addElse(node, next)));
      },
    });
    return node;
  });

  private readonly branch = this.RULE("branch", (): If => {
    const { startOffset: start } = this.CONSUME(T.If);
    const args = this.SUBRULE(this.call);
    const block = this.OPTION(() => this.SUBRULE(this.block));
    return this.ACTION(() => this.build.branch({ start, end: this.end }, args, block));
  });

  private readonly forLoop = this.RULE("forLoop", (): Loop => {
    const head = this.SUBRULE(this.forHead);
    const block = this.SUBRULE(this.block);
    return this.ACTION(() => this.build.loop(head, block));
  });

  private readonly forHead = this.RULE("forHead", (): LoopHead => {
    const { startOffset: start } = this.CONSUME(T.For);
    this.CONSUME(T.CallOpen);
    const first = this.SUBRULE(this.variable);
    const second = this.OPTION(() => (this.CONSUME(T.Comma), this.SUBRULE2(this.variable)));
    this.CONSUME(T.In);
    const subject = this.SUBRULE(this.expression);
    this.CONSUME(T.ParenClose);
    return this.ACTION(() => loopHead(start, subject, first, second));
  });

  private readonly foreachLoop = this.RULE("foreachLoop", (): Loop => {
    const { startOffset: start } = this.CONSUME(T.Foreach);
    this.CONSUME(T.CallOpen);
    const subject = this.SUBRULE(this.expression);
    this.CONSUME(T.As);
    const first = this.SUBRULE(this.variable);
    const second = this.OPTION(() => (this.CONSUME(T.Arrow), this.SUBRULE2(this.variable)));
    this.CONSUME(T.ParenClose);
    const block = this.SUBRULE(this.block);
    return this.ACTION(() => this.build.loop(loopHead(start, subject, first, second), block));
  });

  private readonly variable = this.RULE("variable", (): Parameter => {
    const name = this.CONSUME(T.Name).payload as Name;
    return this.ACTION(() => this.build.parameter({ ...name, name: undefined, value: name }));
  });

  private readonly attempt = this.RULE("attempt", (): Member => {
    const { startOffset: start } = this.CONSUME(T.Try);
    const { members } = this.SUBRULE(this.block);
    this.CONSUME(T.Catch);
    const error = this.OPTION(() => {
      this.CONSUME(T.CallOpen);
      const name = this.SUBRULE(this.variable);
      this.CONSUME(T.ParenClose);
      return name;
    });
    const { members: recovery, end } = this.SUBRULE2(this.block);
    return { kind: "Try", start, end, members, error, recovery };
  });

  private readonly result = this.RULE("result", (): Member => {
    const { startOffset: start } = this.CONSUME(T.Return);
    const value = this.OPTION(() => this.SUBRULE(this.expression));
    return this.ACTION(() => ({ kind: "Return", start, end: this.end, value: value ?? this.nothing() }));
  });

  private readonly shortImport = this.RULE("shortImport", (): Member => {
    const keyword = this.CONSUME(T.Import) as T.Token;
    const path = this.CONSUME(T.Value).payload as Expression;
    return this.ACTION(() => this.build.shortImport({ start: keyword.startOffset, end: keyword.end }, path));
  });

  private readonly directive = this.RULE("directive", (): Member => {
    const name = this.CONSUME(T.Directive) as T.Token;
    const args: Argument[] = [];
    this.MANY(() => {
      args.push(this.SUBRULE(this.argument));
      this.OPTION(() => this.CONSUME(T.Comma));
    });
    const first = this.SUBRULE(this.directiveBlock);
    const second = this.OPTION2(() => this.SUBRULE2(this.directiveBlock));
    return this.ACTION(() => this.build.directive({ start: name.startOffset, end: name.end }, args, first, second));
  });

  private readonly directiveBlock = this.RULE("directiveBlock", (): ObjectNode => {
    const { startOffset } = this.CONSUME(T.BlockOpen);
    const members = this.SUBRULE(this.body);
    this.CONSUME(T.BraceClose);
    return this.object("braces", startOffset, members);
  });

  private readonly expression = this.RULE("expression", (): Expression => {
    const { startOffset: start, end } = this.next;
    if (!this.RECORDING_PHASE) this.build.deepen(start, end);
    const first = this.SUBRULE(this.operand);
    const test = this.sees(T.Operator) ? this.operations(first) : first;
    const node = this.sees(T.Question) ? this.choices(start, test) : test;
    if (!this.RECORDING_PHASE) this.build.depth--;
    return node;
  });

  private readonly operation = this.RULE("operation", (): Expression => {
    const first = this.SUBRULE(this.operand);
    return this.sees(T.Operator) ? this.operations(first) : first;
  });

  /** `{ Operator operand }` */
  private operations(first: Expression): Expression {
    let rest: Binary["rest"] | undefined;
    this.MANY(() => {
      const operator = this.CONSUME(T.Operator).payload as BinaryOperator;
      rest = appended(rest, { operator, operand: this.SUBRULE2(this.operand) });
    });
    return this.RECORDING_PHASE ? first : binary(first, trimmed(rest));
  }

  /** `{ "?" expression ":" operation }` */
  private choices(start: number, test: Expression): Conditional {
    let arms: Conditional["arms"] | undefined;
    let last = test;
    this.MANY2(() => {
      this.CONSUME(T.Question);
      arms = appended(arms, { test: last, value: this.SUBRULE(this.expression) });
      this.CONSUME(T.Colon);
      last = this.SUBRULE(this.operation);
    });
    return { kind: "Conditional", start, end: this.end, arms: trimmed(arms), otherwise: last };
  }

  private readonly operand = this.RULE("operand", (): Expression => {
    const prefixes = this.sees(T.Prefix) ? this.prefixes() : undefined;
    let node = this.SUBRULE(this.primary);
    if (this.sees(T.Property) || this.sees(T.CallOpen) || this.sees(T.IndexOpen)) node = this.path(node);
    if (this.sees(T.Fallback)) node = this.fallbacks(node);
    return prefixes && !this.RECORDING_PHASE ? this.build.prefixed(prefixes, node) : node;
  });

  /** `{ Prefix }` */
  private prefixes(): T.Token[] {
    const prefixes: T.Token[] = [];
    this.MANY(() => prefixes.push(this.CONSUME(T.Prefix) as T.Token));
    return prefixes;
  }

  /** `{ step }` */
  private path(head: Expression): Expression {
    let steps: PathStep[] | undefined;
    this.MANY2(() => (steps = appended(steps, this.SUBRULE(this.step))));
    return this.RECORDING_PHASE ? head : this.build.path(head, trimmed(steps));
  }

  /** `{ fallback }`, where `@a|b` means `(@a ?? b)` */
  private fallbacks(first: Expression): Expression {
    const rest: Binary["rest"] = [];
    this.MANY3(() => rest.push({ operator: "??", operand: this.SUBRULE(this.fallback) }));
    return this.ACTION(() => binary(first, trimmed(rest)));
  }

  private readonly fallback = this.RULE("fallback", (): Expression => {
    this.CONSUME(T.Fallback);
    return this.path(this.SUBRULE(this.primary));
  });

  private readonly steps: IOrAlt<PathStep>[] = [
    {
      ALT: () => {
        const { startOffset: start, end, payload } = this.CONSUME(T.Property) as T.Token;
        const optional = !this.RECORDING_PHASE && this.build.isOptional(start);
        return { kind: "Key", start, end, key: payload as string, optional };
      },
    },
    {
      ALT: () => {
        const { startOffset: start } = this.CONSUME(T.IndexOpen);
        const index = this.SUBRULE(this.expression);
        this.CONSUME(T.BracketClose);
        const optional = !this.RECORDING_PHASE && this.build.isOptional(start);
        return { kind: "Index", start, end: this.end, index, optional };
      },
    },
    {
      ALT: () => {
        const start = this.next.startOffset;
        const args = this.SUBRULE(this.call);
        return { kind: "Call", start, end: this.end, args };
      },
    },
  ];
  private readonly step = this.RULE("step", (): PathStep => this.OR(this.steps));

  private readonly call = this.RULE("call", (): Argument[] => {
    this.CONSUME(T.CallOpen);
    const args = this.SUBRULE(this.arguments);
    this.CONSUME(T.ParenClose);
    return args;
  });

  private readonly arguments = this.RULE("arguments", (): Argument[] => {
    let args: Argument[] | undefined;
    this.OPTION(() => {
      args = [this.SUBRULE(this.argument)];
      this.MANY(() => {
        this.CONSUME(T.Comma);
        this.OPTION2(() => (args = appended(args, this.SUBRULE2(this.argument))));
      });
    });
    return trimmed(args);
  });

  private readonly argument = this.RULE("argument", (): Argument => {
    const key = this.sees(T.Key) ? this.OPTION(() => this.CONSUME(T.Key).payload as PendingEntry) : undefined;
    const value = this.SUBRULE(this.expression);
    return this.ACTION(() => this.build.argument(key, value));
  });

  private readonly primaries: IOrAlt<Expression>[] = [
    { ALT: () => this.CONSUME(T.Value).payload as Expression },
    {
      ALT: () => {
        const name = this.CONSUME(T.Name).payload as Name;
        return this.sees(T.Arrow) ? this.functionOf(name) : name;
      },
    },
    { ALT: () => this.SUBRULE(this.block) },
    { ALT: () => this.SUBRULE(this.list) },
    {
      ALT: () => {
        const { startOffset: start } = this.CONSUME(T.GroupOpen);
        const args = this.SUBRULE(this.arguments);
        this.CONSUME(T.ParenClose);
        const body = this.OPTION2(() => this.SUBRULE2(this.functionBody));
        return this.ACTION(() =>
          body ? this.build.lambda(start, args, body) : this.build.group({ start, end: this.end }, args),
        );
      },
    },
  ];
  private readonly primary = this.RULE("primary", (): Expression => this.OR(this.primaries));

  /** `[ functionBody ]` after a name, which is then the only parameter. */
  private functionOf(name: Name): Expression {
    const body = this.OPTION(() => this.SUBRULE(this.functionBody));
    return this.ACTION(() =>
      body ? this.build.lambda(name.start, [this.build.argument(undefined, name)], body) : name,
    );
  }

  private readonly functionBody = this.RULE("functionBody", (): Expression => {
    this.CONSUME(T.Arrow);
    return this.SUBRULE(this.expression);
  });

  private readonly list = this.RULE("list", (): ListNode => {
    const { startOffset: start } = this.CONSUME(T.ListOpen);
    const items = this.SUBRULE(this.items);
    this.CONSUME(T.BracketClose);
    return { kind: "List", start, end: this.end, items };
  });

  private readonly items = this.RULE("items", (): (Expression | Spread)[] => this.separated(this.separator, this.item));

  private readonly itemKinds: IOrAlt<Expression | Spread>[] = [
    { ALT: () => this.SUBRULE(this.expression) },
    {
      ALT: () => {
        const spread = this.SUBRULE(this.spread);
        return this.ACTION(() => this.build.spreadIn("List", spread));
      },
    },
  ];
  private readonly item = this.RULE("item", (): Expression | Spread => this.OR(this.itemKinds));

  private object(style: ObjectNode["style"], start: number, members: Member[]): ObjectNode {
    return { kind: "Object", start, end: this.end, style, members };
  }

  private nothing(): Expression {
    return { kind: "Literal", start: this.end, end: this.end, value: null };
  }

  private missingValue(key: PendingEntry): Expression {
    if (key.operator !== ":" && endsElement(this.next.tokenType)) {
      this.build.report(
        "Expected a value after `=`",
        { start: key.start, end: this.end },
        'Write `null` or `""` for none.',
      );
    }
    return this.nothing();
  }
}
