import type { Value } from "./evaluate/value.js";
import type { Options } from "./options.js";
import type { Site } from "./source/source.js";
import type { Directive } from "./syntax/ast.js";

/** A layer: a file, or text that is already at hand. */
export type Input = { readonly path: string } | { readonly name: string; readonly content: string | Uint8Array };

export interface DeclaredDirective {
  readonly node: Directive;
  readonly site: Site;
}

/** One document and its connections. Every method throws a `TuskError` for a problem in the input. */
export declare class Session {
  /** Throws a `TypeError` for a wrong option. */
  constructor(inputs: readonly Input[], options: Options);
  /** The whole document, with secrets still marked and functions still in place. */
  evaluate(): Promise<Value>;
  /** The value at a path such as `a.b[0]`, evaluating only what it needs. */
  get(path: string): Promise<Value>;
  /** After `evaluate`: every directive that is not nested in another, in source order. */
  directives(): DeclaredDirective[];
  /** Where the value at a path is written, or the nearest thing around it that is. */
  siteOf(path: readonly (string | number)[]): Site;
  close(): Promise<void>;
}
