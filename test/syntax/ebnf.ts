/** Matches text against the rules of a grammar in ISO 14977 EBNF. */

/** Gives every offset at which a match that starts at `start` may end. */
export type Matcher = (text: string, start: number) => number[];

const LEXEME = /\(\*[^]*?\*\)|"[^"]*"|'[^']*'|\?[^?]*\?|\w+|\S/g;

/** The lexemes on the right side of each rule. */
export function readRules(grammar: string): Map<string, string[]> {
  const lexemes = grammar.match(LEXEME)!.filter((lexeme) => !lexeme.startsWith("(*"));
  const rules = new Map<string, string[]>();
  while (lexemes.length > 0) {
    const [name, equals, ...body] = lexemes.splice(0, lexemes.indexOf(";") + 1);
    if (equals !== "=" || rules.has(name!)) throw new Error(`${name} does not start a new rule`);
    rules.set(name!, body.slice(0, -1));
  }
  return rules;
}

/** @param given the meaning of each `? … ?`, and of any rule that is not to be followed */
export function compile(rules: Map<string, string[]>, given: Record<string, Matcher>): (rule: string) => Matcher {
  const compiled = new Map(Object.entries(given));
  const after = (starts: number[], matcher: Matcher, text: string) => [
    ...new Set(starts.flatMap((start) => matcher(text, start))),
  ];

  function rule(name: string): Matcher {
    if (!compiled.has(name)) {
      if (!rules.has(name)) throw new Error(`Nothing defines ${name}`);
      compiled.set(name, choice([...rules.get(name)!]));
    }
    return compiled.get(name)!;
  }
  function separated(rest: string[], separator: string, read: (rest: string[]) => Matcher): Matcher[] {
    const parts = [read(rest)];
    while (rest[0] === separator) parts.push((rest.shift(), read(rest)));
    return parts;
  }
  function choice(rest: string[]): Matcher {
    const alternatives = separated(rest, "|", sequence);
    return (text, start) => alternatives.flatMap((alternative) => alternative(text, start));
  }
  function sequence(rest: string[]): Matcher {
    const parts = separated(rest, ",", difference);
    return (text, start) => parts.reduce((starts, part) => after(starts, part, text), [start]);
  }
  function difference(rest: string[]): Matcher {
    const [all, except] = separated(rest, "-", factor) as [Matcher, Matcher?];
    return except ? (text, start) => all(text, start).filter((end) => !except(text, start).includes(end)) : all;
  }
  function factor(rest: string[]): Matcher {
    const first = rest.shift()!;
    if (/^["']/.test(first))
      return (text, start) => (text.startsWith(first.slice(1, -1), start) ? [start + first.length - 2] : []);
    if (!"([{".includes(first)) return (text, start) => rule(first)(text, start);
    const inner = choice(rest);
    rest.shift();
    if (first === "(") return inner;
    if (first === "[") return (text, start) => [start, ...inner(text, start)];
    return (text, start) => {
      const ends = new Set([start]);
      for (const from of ends) for (const end of inner(text, from)) ends.add(end);
      return [...ends];
    };
  }
  return rule;
}
