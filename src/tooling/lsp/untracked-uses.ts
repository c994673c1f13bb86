/** Finds uses of a name that only evaluation could confirm. A rename would break them silently, so it is refused. */
import type { Site, Span } from "../../source/source.js";
import type { Member, Node, PathStep } from "../../syntax/ast.js";
import { childrenOf } from "../../syntax/walk.js";
import type { AnalysedFile, EntryTarget, LocalTarget } from "../analysis/index.js";
import type { View } from "./view.js";

/** @param isRenamed true for a site that the rename changes */
export function findUntrackedUse(
  view: View,
  target: EntryTarget | LocalTarget,
  newName: string,
  isRenamed: (site: Site) => boolean,
): Site | undefined {
  for (const file of view.files.values()) {
    const span = file.ast && search(view, file, target, newName, isRenamed, file.ast);
    if (span) return { source: file.source, span };
  }
  return undefined;
}

function search(
  { analysis }: View,
  file: AnalysedFile,
  target: EntryTarget | LocalTarget,
  newName: string,
  isRenamed: (site: Site) => boolean,
  root: Node,
): Span | undefined {
  const { name, site } = target;
  // A function that has only entries gives them as an object, so `x: 1` in one may be a key too.
  const isKey = target.kind === "entry" ? !target.node.variable : site.source.text[site.span.end] === ":";
  const parent = target.kind === "entry" ? target.path.slice(0, -name.length - 1) : undefined;
  const targetsAt = (offset: number) => analysis.referenceAt(file.path, offset)?.targets ?? [];
  const isUnfollowed = (offset: number): boolean => targetsAt(offset).length === 0;

  const inStep = (step: PathStep): boolean => {
    if (step.kind === "Key") {
      const span = { start: step.end - name.length, end: step.end };
      return isKey && step.key === name && isUnfollowed(step.end - 1) && !isRenamed({ source: file.source, span });
    }
    const owners = (): readonly { kind: string; path?: string }[] => targetsAt(step.start - 1);
    if (step.kind === "Index")
      return step.index.kind !== "Literal" && isKey && owners().some(({ path }) => path && path === parent);
    const isNamed = step.args.some((argument) => argument.name === name && isUnfollowed(argument.start));
    return target.kind === "local" && isNamed && !owners().some(({ kind }) => kind === "operator");
  };

  const isEither = (key: unknown): boolean => key === name || key === newName;
  const mayGiveKey = (member: Member): boolean => {
    if (member.kind !== "Spread") return member.kind === "Entry" && isEither(member.key);
    const { shape } = analysis.staticOf(member.value);
    return shape.kind !== "object" || shape.open || shape.keys.has(name) || shape.keys.has(newName);
  };
  /** A spread and another member that give the same key, before or after the rename: one overrides the other. */
  const overridingSpread = (members: readonly Member[]): Member | undefined => {
    const giving = members.filter(mayGiveKey);
    return giving.length > 1 ? giving.find(({ kind }) => kind === "Spread") : undefined;
  };

  /** @param isOperand text here may be taken as a key, and an object here may be merged with another */
  const visit = (node: Node, isOperand: boolean): Span | undefined => {
    if (isOperand && target.kind === "entry") {
      const isText = node.kind === "Literal" && typeof node.value === "string";
      const index = isText ? `.${String(node.value)}.`.indexOf(`.${name}.`) : -1;
      if (index >= 0 && isUnfollowed(node.start + 1 + index)) return node;
      if (isKey && node.kind === "Entry" && isEither(node.key) && !targetsAt(node.start).includes(target)) return node;
    }
    const spread = isKey && (node.kind === "Object" || node.kind === "File") && overridingSpread(node.members);
    if (spread) return spread;
    const step = node.kind === "Path" ? node.steps.find(inStep) : undefined;
    if (step) return step;
    const takesOperands = node.kind === "Path" || (node.kind === "Binary" && node.rest[0]?.operator === "in");
    for (const child of childrenOf(node)) {
      const found = visit(child, node.kind !== "Function" && (isOperand || takesOperands));
      if (found) return found;
    }
    return undefined;
  };
  return visit(root, false);
}
