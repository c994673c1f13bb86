/**
 * The syntax tree. Every node has a `kind` and a range of offsets into the text.
 * Chains (`a + b + c`, `a.b().c`, `else if`) are flat, so that the depth of the tree is the depth of the
 * brackets, which is limited, and whoever walks it may recurse.
 */
import type { Span } from "../source/source.js";

export interface FileNode extends Span {
  readonly kind: "File";
  readonly members: Member[];
  readonly comments: Comment[];
}

export interface Comment extends Span {
  readonly text: string;
}

export type Member = Entry | Spread | Effect | If | Switch | Loop | Try | Return | Directive;

/** `key: value`. Sections, blocks and dotted keys are entries whose value is an `ObjectNode`. */
export interface Entry extends Span {
  readonly kind: "Entry";
  /** A template when the key interpolates. */
  readonly key: string | Template;
  readonly keyEnd: number;
  /** Written `$key`. */
  readonly variable: boolean;
  /** Empty for `name { … }` and its like. */
  readonly operator: ":" | "=" | "+=" | "";
  readonly type: DeclaredType | undefined;
  readonly value: Expression;
  /**
   * It changes what came before. `delete a.b` is an `override` of `a` that holds a `delete` of `b`. A path in `--set`
   * is a `set`, which may also add a key.
   */
  readonly amends?: "override" | "delete" | "set";
}

export type TypeName = "string" | "number" | "integer" | "boolean" | "object" | "array" | "any" | "secret";

export type DeclaredType = Span & {
  /** What follows the name, innermost first: `string?[]` is a list of strings or nulls. */
  readonly suffixes: readonly ("[]" | "?")[];
} & (
    | { readonly name: TypeName }
    | { readonly name: "named"; readonly reference: string }
    | { readonly name: "literal"; readonly value: Scalar }
    | { readonly name: "union"; readonly options: readonly DeclaredType[] }
    | { readonly name: "record"; readonly members: Member[] }
  );

/** `type Db { … }` and `type Mode = …` are variables with this as their value. */
export interface TypeNode extends Span {
  readonly kind: "Type";
  readonly type: DeclaredType;
}

/** In `override a[0].b: 1`, the value of `a`: the items that `selector` picks get `value`, or are deleted. */
export interface Selection extends Span {
  readonly kind: "Selection";
  /** An index, or a condition. In a `set` it is a string, since `a.0` may be a key too. */
  readonly selector: Expression;
  readonly value: Expression | undefined;
}

/** What `...for (key, item in subject) body` spreads. `...if` is a `Conditional`. */
export interface GeneratorNode extends Span {
  readonly kind: "Generator";
  readonly subject: Expression;
  readonly key: Parameter | undefined;
  readonly item: Parameter;
  readonly body: ObjectNode | ListNode;
}

export interface Spread extends Span {
  readonly kind: "Spread";
  readonly value: Expression;
}

/** An expression that stands as a member. */
export interface Effect extends Span {
  readonly kind: "Effect";
  readonly value: Expression;
}

export interface If extends Span {
  readonly kind: "If";
  readonly arms: { readonly test: Expression; readonly members: Member[] }[];
  readonly otherwise: Member[];
}

/** `@switch(subject, { … })` as a member. The label `default` is taken when no other is. */
export interface Switch extends Span {
  readonly kind: "Switch";
  readonly subject: Expression;
  readonly arms: { readonly label: string; readonly members: Member[] }[];
}

export interface Loop extends Span {
  readonly kind: "Loop";
  readonly subject: Expression;
  readonly key: Parameter | undefined;
  readonly item: Parameter;
  readonly members: Member[];
}

export interface Try extends Span {
  readonly kind: "Try";
  readonly members: Member[];
  readonly error: Parameter | undefined;
  readonly recovery: Member[];
}

export interface Return extends Span {
  readonly kind: "Return";
  readonly value: Expression;
}

export interface Directive extends Span {
  readonly kind: "Directive";
  /** Without the `#`, and with `_` for `-`. */
  readonly name: string;
  readonly nameEnd: number;
  readonly args: Argument[];
  readonly settings: ObjectNode;
  readonly handler: FunctionNode | undefined;
  readonly nested: Directive[];
}

export type Expression =
  | Literal
  | Text
  | Range
  | Template
  | ListNode
  | ObjectNode
  | Name
  | Path
  | Unary
  | Binary
  | Conditional
  | FunctionNode
  | TypeNode
  | Selection
  | GeneratorNode
  | Invalid;

export type Scalar = null | boolean | number | bigint | string;

export interface Literal extends Span {
  readonly kind: "Literal";
  readonly value: Scalar;
}

/** Unquoted text. Name resolution decides whether a word in it is a reference. */
export interface Text extends Span {
  readonly kind: "Text";
  readonly value: string;
}

export interface Range extends Span {
  readonly kind: "Range";
  readonly min: number;
  readonly max: number;
}

/** A string that interpolates. */
export interface Template extends Span {
  readonly kind: "Template";
  readonly parts: (string | Expression | DollarName)[];
}

/** `$name.a.b` inside a string. How many of the keys belong to it depends on the values. */
export interface DollarName extends Span {
  readonly kind: "DollarName";
  readonly name: string;
  readonly keys: string[];
}

export interface ListNode extends Span {
  readonly kind: "List";
  readonly items: (Expression | Spread)[];
}

export interface ObjectNode extends Span {
  readonly kind: "Object";
  readonly style: "braces" | "angles" | "indented" | "section" | "dotted";
  readonly members: Member[];
}

export interface Name extends Span {
  readonly kind: "Name";
  readonly sigil: "@" | "$" | "";
  readonly name: string;
}

/** An operand and the keys, indexes and calls after it. `@a.b(1)` has the head `@a` and two steps. */
export interface Path extends Span {
  readonly kind: "Path";
  readonly head: Expression;
  readonly steps: PathStep[];
}

export type PathStep = KeyStep | IndexStep | CallStep;

export interface KeyStep extends Span {
  readonly kind: "Key";
  readonly key: string;
  /** Written `?.key`. */
  readonly optional: boolean;
}

export interface IndexStep extends Span {
  readonly kind: "Index";
  readonly index: Expression;
  readonly optional: boolean;
}

export interface CallStep extends Span {
  readonly kind: "Call";
  readonly args: Argument[];
}

export interface Argument extends Span {
  readonly name: string | undefined;
  readonly value: Expression;
}

export interface Unary extends Span {
  readonly kind: "Unary";
  readonly operator: "!" | "-";
  readonly operand: Expression;
}

export type BinaryOperator =
  "??" | "||" | "&&" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "in" | "+" | "-" | "*" | "/" | "%";

/** Operands joined by operators of one precedence, applied from left to right. */
export interface Binary extends Span {
  readonly kind: "Binary";
  readonly first: Expression;
  readonly rest: { readonly operator: BinaryOperator; readonly operand: Expression }[];
}

/** `a ? b : c ? d : e` */
export interface Conditional extends Span {
  readonly kind: "Conditional";
  readonly arms: { readonly test: Expression; readonly value: Expression }[];
  readonly otherwise: Expression;
}

export interface FunctionNode extends Span {
  readonly kind: "Function";
  readonly params: Parameter[];
  /** `x => expr` has one `Return` member. */
  readonly members: Member[];
}

export interface Parameter extends Span {
  readonly name: string;
  readonly fallback: Expression | undefined;
}

/** Stands where a syntax error was reported. */
export interface Invalid extends Span {
  readonly kind: "Invalid";
}

export type Node = FileNode | Member | Expression | DollarName;
