/** What the tools can ask about an analysed document. `queries.ts` implements it. */
import type { Registry } from "../../evaluate/host/registry.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import type { Expression } from "../../syntax/ast.js";
import type { CheckRule } from "../rules/rule.js";
import type {
  AnalysedFile,
  EntryTarget,
  KeyShape,
  LocalTarget,
  NameReference,
  PartialValue,
  ReferenceTarget,
  StaticValue,
  ValueShape,
  VariableRead,
  VisibleNames,
} from "./types.js";

/** The result of `analyze`. In its methods, `file` is the `path` of one of `files`, or its `source.name`. */
export interface Analysis {
  /** Errors and warnings in source order, less those that `# tusk-ignore` silences. */
  readonly diagnostics: readonly Diagnostic[];
  readonly hasDirectives: boolean;
  /** Adds the diagnostics of a rule that is loaded only when a document needs it. */
  apply(rule: CheckRule): void;
  /** The inputs that could be read, and then what they import. */
  readonly files: readonly AnalysedFile[];
  readonly operators: Registry;
  readonly references: readonly NameReference[];
  /** Every written key and local. */
  readonly definitions: readonly (EntryTarget | LocalTarget)[];
  readonly environment: readonly VariableRead[];
  /** The reference or definition whose range holds the offset, or ends at it. */
  referenceAt(file: string, offset: number): NameReference | undefined;
  visibleAt(file: string, offset: number): VisibleNames;
  /** The keys that may follow `a.b.` at an offset, given `["a", "b"]`. The first name may start with `$`. */
  keysAt(file: string, offset: number, path: readonly string[]): ReadonlyMap<string, KeyShape>;
  /** What is known of an expression in one of `files`, or of the final value of an entry's key. */
  staticOf(subject: ReferenceTarget | Expression): StaticValue;
  /** The shape of what a load gives. It has keys of kind `function`, and none for variables. */
  shape(): ValueShape;
  /** The shape of a key once it has passed the rules that name it. */
  narrowed(key: KeyShape): ValueShape;
  known(): PartialValue;
}
