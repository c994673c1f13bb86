/**
 * The options of an analysis, and the data that it gives. Sites hold offsets; `locate` turns one into lines and
 * columns.
 */
import type { Operator } from "../../evaluate/host/operator.js";
import type { Value } from "../../evaluate/values/value.js";
import type { Options } from "../../load/options.js";
import type { Block } from "../../resolve/block.js";
import type { Unit } from "../../resolve/unit.js";
import type { Freshness } from "../../source/freshness.js";
import type { Site, Source } from "../../source/source.js";
import type { DeclaredType, Entry, Expression, FileNode } from "../../syntax/ast.js";

/** Start with `new Map()`. It holds the latest parse of each file, which is used while the text is the same. */
export type ParseCache = Map<string, unknown>;

/** Of `context`, only the names count. Other options of a load may be passed, and are not read. */
export interface AnalysisOptions extends Pick<
  Options,
  "operators" | "directives" | "handlers" | "context" | "limits" | "allow" | "sandbox" | "baseDir" | "values" | "stage"
> {
  /** Unsaved text by absolute path. It is read in place of the file, which need not exist. */
  overlay?: ReadonlyMap<string, string> | undefined;
  cache?: ParseCache | undefined;
  /** Records what the wildcards of imports match, so that the caller can notice new files. */
  listings?: Freshness | undefined;
  /** Allows a larger budget for dry runs. The command line sets it, and an editor does not. */
  thorough?: boolean | undefined;
}

export interface AnalysedFile {
  /** Absolute. For an input that is given as text, its name. */
  readonly path: string;
  /** `source.name` is the `file` of diagnostics. Every site in this file has this very object. */
  readonly source: Source;
  /** The recovered tree. Undefined for JSON, YAML and TOML. */
  readonly ast: FileNode | undefined;
  /** The files that it imports, in any branch, each with the range of the call. */
  readonly imports: readonly { readonly path: string; readonly site: Site }[];
}

/** A key where it is written. One object stands for one written key, so targets can be compared with `===`. */
export interface EntryTarget {
  readonly kind: "entry";
  readonly name: string;
  /** Such as `db.host` or `$limit`. */
  readonly path: string;
  /** The key without its `$`, and with its quotes if it has any. Empty in JSON, YAML and TOML. */
  readonly site: Site;
  readonly node: Entry;
}

/** A parameter, a loop's variable or a function's local, where it is first bound. */
export interface LocalTarget {
  readonly kind: "local";
  readonly name: string;
  readonly site: Site;
}

export type ReferenceTarget =
  | EntryTarget
  | LocalTarget
  | { readonly kind: "operator"; readonly name: string; readonly operator: Operator }
  | { readonly kind: "context"; readonly name: string };

export interface NameReference {
  /** The range of one name or key, without its sigil, dot or quotes. For an operator, its whole dotted name. */
  readonly site: Site;
  /** For a key: its definitions in every layer and branch. The last one wins. */
  readonly targets: readonly ReferenceTarget[];
}

/** The range that a rule allows: for a number its value, and for text or a list its length. */
export interface Bounds {
  readonly min?: number | undefined;
  readonly max?: number | undefined;
}

/** A value that something has in some loads, with the expression that gives it. */
export interface PossibleValue {
  readonly value: Value;
  readonly node: Expression;
  readonly unit: Unit;
  /** The environment variable whose default it is. */
  readonly variable?: string | undefined;
}

/** The static type of a value, with the shapes of its keys or items as far as they are known. */
export type ValueShape =
  /** `literal`: a declared type allows only this value. */
  | {
      readonly kind: "unknown" | "null" | "boolean" | "number" | "integer" | "string" | "function";
      readonly literal?: string | number | boolean;
      readonly bounds?: Bounds;
    }
  | { readonly kind: "array"; readonly items: ValueShape; readonly bounds?: Bounds }
  | ObjectShape
  | { readonly kind: "union"; readonly options: readonly ValueShape[] };

export interface ObjectShape {
  readonly kind: "object";
  readonly keys: ReadonlyMap<string, KeyShape>;
  /** It may have further keys, from a spread, a computed key, a computed import or `*: T`. */
  readonly open: boolean;
  /** The `T` of `*: T`. */
  readonly rest?: ValueShape | undefined;
  /** The name of its record type. Only a named shape can contain itself. */
  readonly name?: string | undefined;
}

export interface KeyShape {
  /** It takes the declared type, the default of `@env` and the key's rules into account. */
  readonly shape: ValueShape;
  /** True if only a branch gives the key, or it is an optional field. */
  readonly optional: boolean;
  /** The default of a field, if it is plain data and no secret. */
  readonly fallback?: Value | undefined;
  readonly secret?: boolean | undefined;
  readonly declared?: DeclaredType | undefined;
  /** Where the key is written. */
  readonly site?: Site | undefined;
}

export interface StaticValue {
  readonly shape: ValueShape;
  /** Undefined unless all of it is known. Secrets are wrapped in `Secret`, so `show` hides them. */
  readonly value: Value | undefined;
  /** It is, or may be built from, a secret. */
  readonly secret: boolean;
}

/** A value or a block of which some parts may be unknown. */
export interface PartialValue {
  /** Where the value is written; for a block, its key. */
  readonly site: Site;
  /** Undefined unless all of it is known. */
  readonly value: Value | undefined;
  /** For a block: each key that a load may give, known or not. Functions are left out. */
  readonly keys?: ReadonlyMap<string, PartialValue> | undefined;
  /** For a block: it may have further keys. */
  readonly open?: boolean | undefined;
  /** Values that it has in some loads: those of its branches, and the defaults of its variables. */
  readonly possible?: readonly PossibleValue[] | undefined;
  /** Only a branch gives it. */
  readonly optional?: boolean | undefined;
  /** For the whole document: its root block, which is used to find where a value was defined. */
  readonly root?: Block | undefined;
}

/** One place that reads an environment variable. */
export interface VariableRead {
  readonly name: string;
  readonly site: Site;
  /** The default, from the second argument or after `||` or `??`. `value` is undefined if it is not known. */
  readonly default: { readonly value: Value | undefined; readonly site: Site } | undefined;
  /** Evaluating this fails if the variable is unset. */
  readonly required: boolean;
  readonly secret: boolean;
}

export interface VisibleNames {
  /** Locals, context names and entries, nearest first, each name once. */
  readonly names: readonly ReferenceTarget[];
  /** The keys of the innermost block, from every layer. */
  readonly keys: readonly EntryTarget[];
  /** The keys that lead to the innermost block. The settings of a directive are under `#name`. */
  readonly block: readonly string[];
  readonly inFunction: boolean;
}
