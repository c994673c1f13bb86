import type { Argument, CallStep, Expression, Name, Path } from "./ast.js";

/** The call that a path starts with, such as `@a.b(…)`. */
export interface Callee {
  readonly path: Path;
  readonly head: Name;
  /** `a.b` */
  readonly name: string;
  readonly call: CallStep;
  readonly args: Argument[];
  /** The index of the call among the path's steps. */
  readonly index: number;
  /** Nothing follows the call. */
  readonly isWhole: boolean;
}

export function calleeOf(path: Expression): Callee | undefined {
  if (path.kind !== "Path" || path.head.kind !== "Name") return undefined;
  const { head, steps } = path;
  let { name } = head;
  for (let index = 0; index < steps.length; index++) {
    const step = steps[index];
    if (step?.kind === "Call")
      return { path, head, name, call: step, args: step.args, index, isWhole: index === steps.length - 1 };
    if (step?.kind !== "Key") break;
    name += `.${step.key}`;
  }
  return undefined;
}

export function isImportName(name: string): boolean {
  return name === "import" || name === "include";
}

/** True for `@import(…)` and `@include(…)` with nothing after them. */
export function isImport(node: Expression): boolean {
  const callee = calleeOf(node);
  return callee !== undefined && callee.isWhole && isImportName(callee.name);
}

/** The `x` of `@extend(x)`. */
export function extendedBy(node: Expression): Expression | undefined {
  const callee = node.kind === "Path" && node.head.kind === "Name" && node.head.name === "extend" && calleeOf(node);
  if (!callee || !callee.isWhole || callee.index > 0 || callee.head.sigil !== "@") return undefined;
  const [only, extra] = callee.args;
  return extra || only?.name !== undefined ? undefined : only?.value;
}

export function stringLiteral(node: Expression | undefined): string | undefined {
  return node?.kind === "Literal" && typeof node.value === "string" ? node.value : undefined;
}
