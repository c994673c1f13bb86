/** What may stand in data, and what only in a function. That is known only once the whole tree is built. */
import type { Entry, Expression, Member, Node } from "./ast.js";
import type { ParseContext } from "./context.js";
import { bodiesOf, childrenOf } from "./walk.js";

/** False for an ordinary entry, which may stand anywhere. A tree with no other members needs no `PlacementCheck`. */
export function dependsOnPlace(member: Member): boolean {
  if (member.kind !== "Entry") return true;
  return (
    member.operator === "+=" || member.key === "return" || member.amends !== undefined || member.value.kind === "Type"
  );
}

/** Reports misplaced members, and turns a function's `return: value` into a `Return`. */
export class PlacementCheck {
  constructor(private readonly context: ParseContext) {}

  /** @param isCode the members are a function's statements, and not the entries of an object */
  body(members: Member[], isCode: boolean): void {
    for (let index = 0; index < members.length; index++) {
      const member = members[index] as Member;
      if (isCode && member.kind === "Entry" && this.isReturn(member)) {
        members[index] = { kind: "Return", start: member.start, end: member.end, value: member.value };
      }
      if (isCode) this.checkCode(member);
      else this.checkData(member);
      if (member.kind === "Entry" && member.type?.name === "record") this.body(member.type.members, false);
      if (member.kind === "Entry" && typeof member.key === "string") this.visit(member.value);
      else this.statement(member, isCode);
    }
  }

  visit(node: Node): void {
    if (node.kind === "Literal" || node.kind === "Text") return;
    if (node.kind === "Object") this.body(node.members, false);
    else if (node.kind === "Type" && node.type.name === "record") this.body(node.type.members, false);
    else if (node.kind === "Function") {
      for (const { fallback } of node.params) if (fallback) this.visit(fallback);
      this.body(node.members, true);
    } else for (const child of childrenOf(node)) this.visit(child);
  }

  /** A quoted `"return"` and `$return` are ordinary keys. */
  private isReturn({ key, start }: Entry): boolean {
    return key === "return" && this.context.source.text[start] === "r";
  }

  private statement(member: Member, isCode: boolean): void {
    const bodies = bodiesOf(member);
    if (bodies.length === 0) return this.visit(member);
    if (member.kind === "If") for (const { test } of member.arms) this.visit(test);
    else if (member.kind === "Switch" || member.kind === "Loop") this.visit(member.subject);
    for (const members of bodies) this.body(members, isCode);
  }

  private checkCode(member: Member): void {
    if (member.kind !== "Entry") return;
    const key = { start: member.start, end: member.keyEnd };
    if (member.amends) {
      const hint = "To give an object, write `=> ({ … })`. To change a local, write `name.key = value`.";
      this.context.report("`override` and `delete` work in data, and not among a function's statements", key, hint);
    } else if (member.value.kind === "Type") {
      this.context.report(
        "A type cannot be defined among a function's statements",
        key,
        "Move it outside the function.",
      );
    }
  }

  private checkData(member: Member): void {
    if (member.kind === "Entry" && member.operator === "+=") {
      this.context.report(
        "`+=` works only in functions",
        member,
        "To build on an earlier value, write `key: @key + more`.",
      );
    } else if (member.kind === "Return") {
      this.context.report(
        "`return` works only in functions and handlers",
        member,
        "For a key of that name, write `return: value`.",
      );
    } else if (member.kind === "Try") {
      this.context.report(
        "`try` and `catch` work only in functions",
        member,
        "In data, write `@try(value, fallback)`.",
      );
    } else if (member.kind === "Effect" && !hasEffect(member.value)) {
      const { value } = member;
      const hint =
        value.kind === "Name" ? `Write \`${value.name}: ${value.sigil}${value.name}\`.` : "Write `key: value`.";
      this.context.report("This value has no key", member, hint);
    }
  }
}

function hasEffect(node: Expression): boolean {
  if (node.kind === "Conditional") return hasEffect(node.otherwise) || node.arms.some((arm) => hasEffect(arm.value));
  if (node.kind === "Binary")
    return node.rest.some(({ operator, operand }) => /&&|\|\||\?\?/.test(operator) && hasEffect(operand));
  return node.kind === "Invalid" || (node.kind === "Path" && node.steps.at(-1)?.kind === "Call");
}
