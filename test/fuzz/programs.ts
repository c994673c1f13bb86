/** Files from the grammar. They use few names, so that these meet, shadow and override each other. */
import type { Choices } from "./property.js";

const NAMES = "a b c d";
const SCALARS = '1 2 "x" true 0 3 -1 1.5 "" false "7" null 9007199254740993 1e308';

export class Programs {
  /** @param isTame leaves out most of what fails, so that whole files have a value */
  constructor(
    private readonly c: Choices,
    private readonly isTame = !c.oneIn(3),
  ) {}

  file(): string {
    const { c } = this;
    const known = ["a: 1", "b: 2", "c: 3", "d: 4", "o { a: 5, b: 6, o { c: 7 } }", "p { c: 8 }", "$v: 9"];
    const layered = [
      "l: [{ a: 1, b: 2 }, { a: 2, b: 3 }]",
      '$u { x: 1, y: "${x}${a}" }',
      "type T { x: integer = 1, y: U?, *: any }",
    ];
    const given = [...known, ...layered, 'type U = 1 | 2 | "x"', "f: (a, b = 1) => a"].filter(
      () => !c.oneIn(this.isTame ? 30 : 3),
    );
    const own = c.several(1, 5, () => this.member(3));
    const sections = c.several(0, 2, () => `[${c.word("s t o s.o p")}]\n${this.members(2).join("\n")}`);
    return `${[...(c.oneIn(3) ? [...own, ...given] : [...given, ...own]), ...sections].join("\n")}\n`;
  }

  private rarely(usual: string, others: string): string {
    return this.c.word(this.c.oneIn(this.isTame ? 25 : 4) ? others : usual);
  }

  private key(): string {
    return this.rarely(`x y z w ${NAMES}`, 'o p $a $v $o status length self env o.a "${a}" __proto__ A 0 f');
  }

  private members(depth: number): string[] {
    return this.c.several(1, 4, () => this.member(depth));
  }

  private body(depth: number): string {
    const members = this.members(depth - 1);
    return this.c.oneIn(4) ? `{ ${members.join(", ")} }` : `{\n${members.join("\n")}\n}`;
  }

  private member(depth: number): string {
    const { c } = this;
    const entry = () => `${this.key()}${this.rarely(": : : =", ": =").replace("=", " =")} ${this.expression(depth)}`;
    if (depth <= 0 || !c.oneIn(2)) return entry();
    const block = () => `${this.rarely("q r o p q r", "a b $o s")} ${this.body(depth)}`;
    return c.either(
      block,
      block,
      block,
      () => this.amendment(depth),
      () => this.generator(() => this.body(depth)),
      () => `${c.word("q r")} { @extend(${this.template()}), ${this.members(depth - 1).join(", ")} }`,
      () =>
        c.either(
          () => `@extend(${this.template()})`,
          () => `${this.rarely("q r", "o a $u")}: ${this.rarely("T T T? V", "U T[] (T|V)")} = ${this.object(depth)}`,
          () =>
            `${this.rarely("m", "l a")}: ${this.rarely("T[]", "V[] U[] (T|V)[]")} = ${c.oneIn(2) ? "@l" : `[${this.object(depth)}]`}`,
          () => `type ${this.rarely("V", "T U")} ${c.oneIn(3) ? `= ${this.type()}` : this.fields(depth)}`,
        ),
      () => `$${c.word(`v ${NAMES}`)}: ${this.expression(depth)}`,
      () =>
        `${c.word("q r")}:\n${this.members(0)
          .join("\n")
          .replace(/^/gm, "    ".repeat(4 - depth))}`,
      () => `if (${this.expression(1)}) ${this.body(depth)}${c.oneIn(2) ? ` else ${this.body(depth)}` : ""}`,
      () => `...${c.oneIn(3) ? this.object(depth) : this.rarely("@o @p @o.o", "@q @a @s @secret(@p)")}`,
      () => `${this.key()}: ${this.rarely("any number", "string boolean integer? object")} = ${this.expression(1)}`,
      () => `${c.word("g h")}: (${this.parameters()} => ${this.object(depth)})(${this.expression(1)})`,
      () => `${c.word("g h")}: @array.map([1, 2], ${c.word(NAMES)} => ${this.functionBody(depth)})`,
      () => `f: ${this.parameters()} => ${this.functionBody(depth)}\nk: @f(${this.expression(1)})`,
      () => `for (${c.word(NAMES)} in [1, 2]) {\n${this.member(depth - 1)}\n@log(${this.expression(1)})\n}`,
      () => `${this.key()}: ${this.rarely("a b word o.a", "o.z 5m 1-2 A q.x")}`,
      () => `@validate.${c.word("required number")}("${c.word(NAMES)}")`,
      () => `${this.rarely("q r", "o p s a")} ${this.plainBlock(depth)}`,
      () =>
        `q { f: () => ${this.expression(2)}, r ${this.plainBlock(1)} }\n${c.word("k x")}: @q.${c.word("f() f() r.x() r.a()")}`,
      () => `${c.word("g h")}: ((${c.word("x z")}) => (${this.plainBlock(depth)}))(1)`,
    );
  }

  /** Distinct keys that read each other, as most real blocks are. */
  private plainBlock(depth: number): string {
    const { c } = this;
    const keys = new Set(c.several(1, 5, () => this.rarely("x y a b c o", "q r p f env self")));
    const value = () =>
      c.either(
        () => (depth > 0 ? this.plainBlock(depth - 1) : "1"),
        () => this.expression(1),
        () => this.expression(2),
        () => c.word("1 2 word a x o.a q.x @q.y @r.x @noted(1) @later(2)"),
        () => `[${c.word("a word 1")}, ${depth > 0 ? this.plainBlock(depth - 1) : "2"}]`,
        () => `() => ${this.expression(1)}`,
      );
    return `{\n${[...keys].map((key) => `${key}: ${value()}`).join("\n")}\n}`;
  }

  private template(): string {
    return this.rarely("$u $u T @o @p", "V U @q @r @a @l $o @self @secret(@p) @f(@o) @l[0]");
  }

  private amendment(depth: number): string {
    const { c } = this;
    const selector = () => (c.oneIn(2) ? this.rarely("0 1 -1 a==1 b>2", '5 "a" a item') : `a != ${this.expression(0)}`);
    const item = () => `${this.rarely("l", "m o a")}[${selector()}]`;
    const path = c.oneIn(3)
      ? `${item()}.${this.rarely("a b", "z a.b a[0]")}`
      : this.rarely("a b o.a o.o.c p.c $u.x", "x q.x r.y o l $v g.x a.b");
    return c.either(
      () => `override ${path}: ${this.expression(1)}`,
      () =>
        `override ${c.oneIn(2) ? item() : this.rarely("o", "q r p g $u")} ${c.oneIn(4) ? this.body(depth) : `{ a: ${this.expression(1)} }`}`,
      () => `delete ${c.oneIn(4) ? item() : path}`,
    );
  }

  private generator(body: () => string): string {
    const { c } = this;
    if (c.oneIn(2))
      return `...for (${c.of(["a in [1]", "x in [1, 2]", "b, c in @p", "x in @l", "x in @a"])}) ${body()}`;
    return `...if (${this.expression(1)}) ${body()}${c.oneIn(2) ? ` else ${body()}` : ""}`;
  }

  private type(): string {
    const option = () => this.rarely('any integer? U string "x" 1', "T V T[] V? secret null (U|boolean)[] Nobody");
    return this.c.several(1, 3, option).join(this.c.of([" | ", "|", "\n  | "]));
  }

  private fields(depth: number): string {
    const { c } = this;
    const field = (): string =>
      c.either(
        () => `${c.word("x y z a *")}: ${this.type()}`,
        () => `${c.word("x y z a")}: ${this.type()} = ${this.expression(1)}`,
        () => (depth > 1 ? `o ${this.fields(depth - 1)}` : "@extend(T)"),
        () => this.member(depth - 1),
      );
    return `{\n${c.several(1, 3, field).join("\n")}\n}`;
  }

  private parameters(): string {
    return this.c.of(["(a)", "(x)", "(b, c = 2)", "(a, x = a)"]);
  }

  private functionBody(depth: number): string {
    const { c } = this;
    const statement = (): string =>
      c.either(
        () => `${c.word(NAMES)}${c.of([":", " =", " +="])} ${this.expression(1)}`,
        () => `y: ${this.object(depth - 1)}`,
        () => `if (${this.expression(1)}) { return ${this.object(depth - 1)} }`,
        () => `try { z: ${this.expression(1)} } catch (e) { return e }`,
      );
    if (c.oneIn(2)) return `(${this.object(depth)})`;
    return `{\n${c.several(0, 3, statement).join("\n")}\nreturn ${this.object(depth)}\n}`;
  }

  private object(depth: number): string {
    const { c } = this;
    const value = () => (depth > 1 && c.oneIn(5) ? this.object(depth - 1) : this.expression(Math.min(depth - 1, 2)));
    const member = () => (depth > 0 && c.oneIn(10) ? this.member(depth - 1) : `${this.key()}: ${value()}`);
    return `{ ${c.several(1, 3, member).join(", ")} }`;
  }

  private reference(): string {
    const path = this.rarely(
      `${NAMES} ${NAMES} ${NAMES} o.a o.b p.c o.o.c v x`,
      "y z o p q.x q.a r.y s.x s.a t.y self.a self.x o.z o?.z a.b o.length x.length A UNSET env.A f status o[0] tenant",
    );
    return this.c.of(["@", "@", "$", ""]) + path;
  }

  private expression(depth: number): string {
    const { c } = this;
    const leaf = () => (c.oneIn(3) ? this.rarely('1 2 3 "x"', SCALARS) : this.reference());
    if (depth <= 0) return leaf();
    const inner = () => (c.oneIn(4) ? `(${this.expression(depth - 1)})` : leaf());
    const link = () => ` ${this.rarely("+ + + + * - == || ??", "/ % < >= != && in")} ${inner()}`;
    const chain = () => inner() + c.several(1, 3, link).join("");
    const unusual = () =>
      c.either(
        () => `@secret(${inner()})`,
        () => `[${c.several(0, 3, inner).join(", ")}]`,
        () => `[${this.generator(() => `[${inner()}]`)}]`,
        () => this.object(depth),
        () => `@f(${inner()})`,
        () => `(() => ${inner()})()`,
        () => `@${c.word("later later noted")}(${inner()})`,
        () => `@noted(@later(${inner()}))`,
        () => `[@later(${inner()}), @noted(${inner()}), ${this.object(depth - 1)}]`,
        () => `${c.word("@o @p q x")}.${c.word("keys() values() length a()")}`,
        () => `!${inner()}`,
        () => `@${c.word("env env.secure")}("${c.word("A UNSET")}", ${inner()})`,
        () => `@if(${inner()}, ${inner()}, ${inner()})`,
        () => `@${c.word("try coalesce concat")}(${inner()}, ${inner()})`,
        () => `@${c.word("lazy typeof string json.stringify")}(${inner()})`,
        () => `[1, 2].map(${c.word("item index a")} + ${inner()})`,
        () => `"$${c.word(`${NAMES} o.a nobody`)}!"`,
      );
    return c.either(
      leaf,
      chain,
      chain,
      () => `"<\${${this.reference()}}${c.oneIn(2) ? ` \${${this.reference()}}` : ""}>"`,
      () => `${inner()}${c.oneIn(2) ? ` == ${inner()}` : ""} ? ${inner()} : ${inner()}`,
      unusual,
    );
  }
}
