/** Finds the tests of a document in its text. Nothing is evaluated, since that may need what only a test gives. */
import type { Session } from "../../load/session.js";
import { compare, type Tree } from "../../resolve/block.js";
import type { Unit } from "../../resolve/unit.js";
import { type Diagnostic, error } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { Directive, Member } from "../../syntax/ast.js";
import { isTest } from "../../syntax/directive-names.js";
import { bodiesOf } from "../../syntax/walk.js";
import { nameOfTest, siteOfTest, unnamedTest } from "./declaration.js";

export interface Test {
  readonly name: string;
  readonly node: Directive;
  readonly site: Site;
}

/** Throws for what looks like a test and would never run. */
export function testsOf(session: Session): Test[] {
  const tree = session.tree();
  Fault.throwAny([...tree.faults, ...strayTests(tree).map((each) => Fault.of(each))]);
  return tree.tests.toSorted(compare).map(({ node, site }) => ({
    name: nameOfTest(node) ?? "",
    node,
    site: siteOfTest(node, site.source),
  }));
}

function strayTests({ tests, directives, root }: Tree): Diagnostic[] {
  const unnamed = [
    ...tests.filter(({ node }) => nameOfTest(node) === undefined),
    ...directives.filter(({ node }) => node.name === "test" && node.nested.length === 0 && hasStatements(node)),
  ];
  return [
    ...unnamed.map(({ node, site }) => unnamedTest(siteOfTest(node, site.source))),
    ...root.pending.flatMap(({ node, origin }) => testsInBranches(node as Member, origin.unit)),
  ];
}

function hasStatements({ handler, settings }: Directive): boolean {
  return handler !== undefined || settings.members.some(({ kind }) => kind === "Effect");
}

function testsInBranches(member: Member, unit: Unit): Diagnostic[] {
  if (member.kind !== "Directive")
    return bodiesOf(member).flatMap((body) => body.flatMap((each) => testsInBranches(each, unit)));
  if (!isTest(member)) return [];
  const hint = "Move it to the top level of the file, and choose the branch with its `env` or `values`.";
  return [error("directive", "A test cannot stand under a condition", siteOfTest(member, unit.source), { hint })];
}
