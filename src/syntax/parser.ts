/**
 * The grammar. It is LL(1), since the lexer has settled what depends on context. Rules run once while Chevrotain
 * records them, with no real tokens, so whatever looks into a token or a node stands in `ACTION`.
 */
import {
  EmbeddedActionsParser,
  type IOrAlt,
  type IParserErrorMessageProvider,
  isRecognitionException,
  type TokenType,
} from "chevrotain";
import { watchHeap } from "../source/heap.js";
import type { Span } from "../source/source.js";
import type {
  Argument,
  Binary,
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
} from "./ast.js";
import { Builder, type LoopHead, loopHead } from "./builder.js";
import { amendmentEntry, recordType } from "./declarations.js";
import { explainUnexpected } from "./explain.js";
import type { Amendment } from "./lexer/declarations.js";
import type { Draft } from "./lexer/keys.js";
import type { Reading } from "./lexer/scanner.js";
import { NextToken } from "./lookahead.js";
import { binary } from "./precedence.js";
import * as T from "./tokens.js";

/** Our messages come from `explain.ts`. This only passes on which token was wanted. */
const EXPECTED_TOKEN_ONLY: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => expected.name,
  buildNotAllInputParsedMessage: () => "",
  buildNoViableAltMessage: () => "",
  buildEarlyExitMessage: () => "",
};

export class TuskParser extends EmbeddedActionsParser {
  /** Chevrotain's index of the last token that was consumed. */
  declare private currIdx: number;
  private tokens: T.Token[] = [];
  private build!: Builder;

  constructor(validate: boolean) {
    super(T.VOCABULARY, {
      maxLookahead: 1,
      lookaheadStrategy: new NextToken(),
      skipValidations: !validate,
      errorMessageProvider: EXPECTED_TOKEN_ONLY,
    });
    this.performSelfAnalysis();
  }

  parseFile(tokens: T.Token[], reading: Reading): Member[] {
    return this.run(tokens, new Builder(reading, 0), () => this.file());
  }

  parseExpression(tokens: T.Token[], reading: Reading, span: Span, depth: number): Expression {
    return this.run(tokens, new Builder(reading, depth), () => {
      const node = this.expression() as Expression | undefined;
      const [failure] = this.errors;
      if (node && !failure) return node;
      this.complain(0, tokens.length, failure?.token as T.Token, failure?.message ?? "", span);
      return { kind: "Invalid", ...span };
    });
  }

  private run<Result>(tokens: T.Token[], builder: Builder, rule: () => Result): Result {
    this.input = this.tokens = tokens;
    this.build = builder;
    try {
      return rule();
    } finally {
      this.input = this.tokens = [];
    }
  }

  private readonly file = this.RULE("file", (): Member[] => {
    const members = this.SUBRULE(this.body);
    this.MANY(() => {
      const { startOffset } = this.CONSUME(T.Section);
      const parts: Draft[] = [];
      this.MANY2(() => parts.push(this.CONSUME(T.KeyPart).payload as Draft));
      const key = this.CONSUME(T.Key).payload as Draft;
      const inner = this.SUBRULE2(this.body);
      this.ACTION(() =>
        members.push(this.build.entry(parts, key, this.object("section", startOffset, inner), this.end)),
      );
    });
    return members;
  });

  private readonly body = this.RULE("body", (): Member[] => {
    const members: Member[] = [];
    this.repeat(members, this.separator, this.member);
    // A copy has no spare room, and the tree is kept for the whole load.
    return members.slice();
  });

  private readonly separators: IOrAlt<unknown>[] = [
    { ALT: () => this.CONSUME(T.LineEnd) },
    { ALT: () => this.CONSUME(T.Comma) },
    { ALT: () => this.CONSUME(T.Semicolon) },
  ];
  private readonly separator = this.RULE("separator", (): void => void this.OR(this.separators));

  private readonly members: IOrAlt<Member>[] = [
    { ALT: () => this.SUBRULE(this.entry) },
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
  private readonly member = this.RULE("member", (): Member => this.OR(this.members));

  private readonly entry = this.RULE("entry", (): Entry => {
    const parts: Draft[] = [];
    this.MANY(() => parts.push(this.CONSUME(T.KeyPart).payload as Draft));
    const key = this.CONSUME(T.Key).payload as Draft;
    const value = this.OPTION(() => this.SUBRULE(this.value));
    return this.ACTION(() => this.build.entry(parts, key, value ?? this.missingValue(key), this.end));
  });

  private readonly amendment = this.RULE("amendment", (): Entry => {
    const amendment = this.CONSUME(T.Amend).payload as Amendment;
    const key = this.CONSUME(T.Key).payload as Draft;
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
    const key = this.CONSUME(T.Key).payload as Draft;
    const value = this.OR(this.typeBodies);
    return this.ACTION(() => this.build.entry([], key, value, this.end));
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
        return this.ACTION(() => this.object("angles", startOffset, members));
      },
    },
    { ALT: () => this.SUBRULE(this.dashList) },
  ];
  private readonly value = this.RULE("value", (): Expression => this.OR(this.values));

  private readonly dashList = this.RULE("dashList", (): Expression => {
    const { startOffset: start } = this.CONSUME(T.DashIndent);
    const items: Expression[] = [];
    this.repeat(items, this.separator, this.dashItem);
    this.CONSUME(T.Dedent);
    return this.ACTION(() => ({ kind: "List", start, end: this.end, items }));
  });

  private readonly dashItem = this.RULE("dashItem", (): Expression => {
    this.CONSUME(T.Dash);
    return this.OPTION(() => this.SUBRULE(this.value)) ?? this.ACTION(() => this.nothing());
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
    return this.ACTION(() => this.object("braces", startOffset, members));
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
    return this.ACTION(() => this.object("braces", startOffset, members));
  });

  private readonly expression = this.RULE("expression", (): Expression => {
    const start = this.ACTION(() => this.enter());
    let last = this.SUBRULE(this.operation);
    const arms: Conditional["arms"] = [];
    this.MANY(() => {
      this.CONSUME(T.Question);
      arms.push({ test: last, value: this.SUBRULE(this.expression) });
      this.CONSUME(T.Colon);
      last = this.SUBRULE2(this.operation);
    });
    return this.ACTION(() => {
      this.build.depth--;
      return arms.length === 0
        ? last
        : { kind: "Conditional", start, end: this.end, arms: arms.slice(), otherwise: last };
    });
  });

  private readonly operation = this.RULE("operation", (): Expression => {
    const first = this.SUBRULE(this.operand);
    const rest: Binary["rest"] = [];
    this.MANY(() => {
      const operator = this.CONSUME(T.Operator).payload as Binary["rest"][number]["operator"];
      rest.push({ operator, operand: this.SUBRULE2(this.operand) });
    });
    return this.ACTION(() => binary(first, rest));
  });

  private readonly operand = this.RULE("operand", (): Expression => {
    if (!this.RECORDING_PHASE && this.next.tokenType === T.Value && !T.SUFFIXES.has(this.LA(2).tokenType))
      return this.CONSUME(T.Value).payload as Expression;
    const prefixes: T.Token[] = [];
    this.MANY(() => prefixes.push(this.CONSUME(T.Prefix) as T.Token));
    const head = this.SUBRULE(this.primary);
    const steps: PathStep[] = [];
    this.MANY2(() => steps.push(this.SUBRULE(this.step)));
    const fallbacks: Expression[] = [];
    this.MANY3(() => fallbacks.push(this.SUBRULE(this.fallback)));
    return this.ACTION(() => this.build.operand(prefixes, head, steps, fallbacks));
  });

  private readonly fallback = this.RULE("fallback", (): Expression => {
    this.CONSUME(T.Fallback);
    const head = this.SUBRULE(this.primary);
    const steps: PathStep[] = [];
    this.MANY(() => steps.push(this.SUBRULE(this.step)));
    return this.ACTION(() => this.build.operand([], head, steps));
  });

  private readonly steps: IOrAlt<PathStep>[] = [
    {
      ALT: () => {
        const { startOffset: start, end, payload } = this.CONSUME(T.Property) as T.Token;
        return this.ACTION(() => ({
          kind: "Key",
          start,
          end,
          key: payload as string,
          optional: this.build.isOptional(start),
        }));
      },
    },
    {
      ALT: () => {
        const { startOffset: start } = this.CONSUME(T.IndexOpen);
        const index = this.SUBRULE(this.expression);
        this.CONSUME(T.BracketClose);
        return this.ACTION(() => ({
          kind: "Index",
          start,
          end: this.end,
          index,
          optional: this.build.isOptional(start),
        }));
      },
    },
    {
      ALT: () => {
        const start = this.ACTION(() => this.next.startOffset);
        const args = this.SUBRULE(this.call);
        return this.ACTION(() => ({ kind: "Call", start, end: this.end, args }));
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
    const args: Argument[] = [];
    this.OPTION(() => {
      args.push(this.SUBRULE(this.argument));
      this.MANY(() => {
        this.CONSUME(T.Comma);
        this.OPTION2(() => args.push(this.SUBRULE2(this.argument)));
      });
    });
    return args;
  });

  private readonly argument = this.RULE("argument", (): Argument => {
    const key = this.OPTION(() => this.CONSUME(T.Key).payload as Draft);
    const value = this.SUBRULE(this.expression);
    return this.ACTION(() => this.build.argument(key, value));
  });

  private readonly primaries: IOrAlt<Expression>[] = [
    { ALT: () => this.CONSUME(T.Value).payload as Expression },
    {
      ALT: () => {
        const name = this.CONSUME(T.Name).payload as Name;
        const body = this.OPTION(() => this.SUBRULE(this.functionBody));
        return this.ACTION(() =>
          body ? this.build.lambda(name.start, [this.build.argument(undefined, name)], body) : name,
        );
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

  private readonly functionBody = this.RULE("functionBody", (): Expression => {
    this.CONSUME(T.Arrow);
    return this.SUBRULE(this.expression);
  });

  private readonly list = this.RULE("list", (): ListNode => {
    const { startOffset: start } = this.CONSUME(T.ListOpen);
    const items: (Expression | Spread)[] = [];
    this.repeat(items, this.separator, this.item);
    this.CONSUME(T.BracketClose);
    return this.ACTION(() => ({ kind: "List", start, end: this.end, items }));
  });

  private readonly items: IOrAlt<Expression | Spread>[] = [
    { ALT: () => this.SUBRULE(this.expression) },
    {
      ALT: () => {
        const spread = this.SUBRULE(this.spread);
        return this.ACTION(() => this.build.spreadIn("List", spread));
      },
    },
  ];
  private readonly item = this.RULE("item", (): Expression | Spread => this.OR(this.items));

  /**
   * `[element] { separator [element] }`, and the place where the parser recovers: after an error it skips to the end of
   * the element's line and goes on. Chevrotain's own recovery guesses at single tokens, and gives several errors for
   * one fault, so it only records this loop.
   */
  private repeat<Element extends Member | Expression>(
    into: Element[],
    separator: () => void,
    element: () => Element,
  ): void {
    type Rule = Parameters<TuskParser["SUBRULE"]>[0];
    if (this.RECORDING_PHASE) {
      this.OPTION(() => this.SUBRULE(element as Rule));
      this.MANY(() => (this.SUBRULE(separator as Rule), this.OPTION2(() => this.SUBRULE2(element as Rule))));
      return;
    }
    const { depth } = this.build;
    for (let type = this.next.tokenType; !endsRepetition(type); type = this.next.tokenType) {
      if (isSeparator(type)) {
        if (type === T.Comma && this.tokens[this.currIdx]?.tokenType === T.Comma) this.build.doubleComma(this.next);
        this.currIdx++;
        continue;
      }
      if (type === T.PlainEntries) {
        for (const entry of this.next.payload as Element[]) into.push(entry);
        this.currIdx++;
        continue;
      }
      watchHeap(this.build.reading.source, this.next.startOffset);
      const first = this.currIdx + 1;
      try {
        const node = this.SUBRULE(element as Rule) as Element;
        const after = this.next;
        if (isSeparator(after.tokenType) || endsRepetition(after.tokenType)) into.push(node);
        else this.recover(into, first, after, "");
      } catch (thrown) {
        if (!isRecognitionException(thrown as Error)) throw thrown;
        this.build.depth = depth;
        this.recover(into, first, (thrown as { token: T.Token }).token, (thrown as Error).message);
      }
    }
  }

  private recover(into: (Member | Expression)[], first: number, unexpected: T.Token, wanted: string): void {
    const { tokens } = this;
    let end = first;
    for (let depth = 0; ; end++) {
      const type = tokens[end]?.tokenType ?? T.End;
      if (type === T.End || (depth === 0 && end > this.currIdx && (type === T.LineEnd || endsRepetition(type)))) break;
      depth += T.OPENERS.has(type) ? 1 : T.CLOSERS.has(type) ? -1 : 0;
    }
    const opening = tokens[first];
    const span = { start: opening?.startOffset ?? 0, end: tokens[end - 1]?.end ?? 0 };
    this.complain(first, end, unexpected, wanted, span);
    this.currIdx = end - 1;
    // The key is kept, so that an editor does not also report every reference to it.
    if (opening?.tokenType !== T.Key) return;
    into.push(
      this.build.entry([], opening.payload as Draft, { kind: "Invalid", start: opening.end, end: span.end }, span.end),
    );
  }

  private complain(first: number, end: number, unexpected: T.Token, wanted: string, whole: Span): void {
    const tokens = this.tokens.slice(first, end);
    if (tokens.some(({ tokenType, payload }) => tokenType === T.Broken || payload === T.Broken)) return;
    const { message, span, hint } = explainUnexpected(this.build.reading.source, tokens, unexpected, wanted, whole);
    this.build.report(message, span, hint);
  }

  private get next(): T.Token {
    return this.LA(1) as T.Token;
  }

  /** The end of the last token that was read. */
  private get end(): number {
    let index = this.currIdx;
    while (this.tokens[index]?.tokenType === T.LineEnd) index--;
    return this.tokens[index]?.end ?? 0;
  }

  private enter(): number {
    const { startOffset: start, end } = this.next;
    this.build.deepen(start, end);
    return start;
  }

  private object(style: ObjectNode["style"], start: number, members: Member[]): ObjectNode {
    return { kind: "Object", start, end: this.end, style, members };
  }

  private nothing(): Expression {
    return { kind: "Literal", start: this.end, end: this.end, value: null };
  }

  private missingValue(key: Draft): Expression {
    const { tokenType } = this.next;
    if (key.operator !== ":" && (isSeparator(tokenType) || endsRepetition(tokenType))) {
      this.build.report(
        "Expected a value after `=`",
        { start: key.start, end: this.end },
        'Write `null` or `""` for none.',
      );
    }
    return this.nothing();
  }
}

function isSeparator(type: TokenType): boolean {
  return type === T.LineEnd || type === T.Comma || type === T.Semicolon;
}

function endsRepetition(type: TokenType): boolean {
  return (
    type === T.BraceClose ||
    type === T.BracketClose ||
    type === T.Dedent ||
    type === T.AngleClose ||
    type === T.Section ||
    type === T.End
  );
}
