/**
 * Decides between alternatives by the next token alone. Chevrotain's own strategy gives the same answers for an LL(1)
 * grammar, but its search of every path adds a tenth to the time of a short run. It still validates the grammar.
 */
import {
  Alternation,
  type BaseParser,
  type IProduction,
  type IToken,
  LLkLookaheadStrategy,
  NonTerminal,
  Option,
  Repetition,
  RepetitionMandatory,
  type Rule,
  Terminal,
} from "chevrotain";

type Compound = IProduction & { definition?: IProduction[]; idx?: number };
type ParserWithLookahead = BaseParser & { LA_FAST(distance: number): IToken };
interface DecisionPoint {
  rule: Rule;
  prodOccurrence: number;
}

export class OneTokenLookahead extends LLkLookaheadStrategy {
  private readonly starts = new Map<IProduction, readonly number[]>();

  constructor() {
    super({ maxLookahead: 1 });
  }

  override buildLookaheadForAlternation(point: DecisionPoint): (this: BaseParser) => number | undefined {
    const choices: (number | undefined)[] = [];
    productionAt(point, "Alternation").definition?.forEach((alternative, index) => {
      for (const type of this.startsOf(alternative)) choices[type] ??= index;
    });
    return function () {
      return choices[(this as ParserWithLookahead).LA_FAST(1).tokenTypeIdx];
    };
  }

  override buildLookaheadForOptional(point: DecisionPoint & { prodType: string }): (this: BaseParser) => boolean {
    const isStart: boolean[] = [];
    for (const type of this.startsOf(productionAt(point, point.prodType))) isStart[type] = true;
    return function () {
      return isStart[(this as ParserWithLookahead).LA_FAST(1).tokenTypeIdx] === true;
    };
  }

  /** The types of the tokens that a production can start with. */
  private startsOf(production: Compound): readonly number[] {
    if (production instanceof Terminal) return [production.terminalType.tokenTypeIdx ?? 0];
    if (production instanceof NonTerminal) return this.startsOf(production.referencedRule);
    const known = this.starts.get(production);
    if (known) return known;
    const parts = production.definition ?? [];
    const last = production instanceof Alternation ? -1 : parts.findIndex((part) => !mayBeEmpty(part));
    const starts = parts.slice(0, last < 0 ? undefined : last + 1).flatMap((part) => this.startsOf(part));
    this.starts.set(production, starts);
    return starts;
  }
}

function mayBeEmpty(production: Compound): boolean {
  if (production instanceof Option || production instanceof Repetition) return true;
  const parts = production.definition;
  return production instanceof Alternation
    ? production.definition.some(mayBeEmpty)
    : (parts?.every(mayBeEmpty) ?? false);
}

function productionAt({ rule, prodOccurrence }: DecisionPoint, type: string): Compound {
  const kind = { Alternation, Option, Repetition, RepetitionMandatory }[type];
  const productions: Compound[] = [...rule.definition];
  for (const production of productions) {
    if (kind && production instanceof kind && production.idx === prodOccurrence) return production;
    if (!(production instanceof NonTerminal)) productions.push(...(production.definition ?? []));
  }
  throw new Error(`The rule ${rule.name} has no ${type} that can be decided by one token`);
}
