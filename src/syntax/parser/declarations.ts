/** Reduces `override`, `delete` and the body of a record type to entries. */
import type { DeclaredType, Entry, Expression, Member, ObjectNode } from "../ast.js";
import type { Amendment } from "../lexer/declarations.js";
import type { PendingEntry } from "../lexer/keys.js";
import { bodiesOf } from "../walk.js";

/**
 * `override a[0].b: 1` is the entry `a`, whose value is a `Selection`, whose value is the block `{ b: 1 }`.
 * @param value undefined for `delete`
 */
export function amendmentEntry(
  { path }: Amendment,
  { operator, type }: PendingEntry,
  value: Expression | undefined,
  end: number,
): Entry {
  let inner = value;
  let entry: Entry | undefined;
  for (const step of path.toReversed()) {
    const { start } = step;
    if ("selector" in step) inner = { kind: "Selection", start, end, selector: step.selector, value: inner };
    else {
      entry = inner
        ? { ...step, end, ...(inner === value && { operator, type }), value: inner, amends: "override" }
        : { ...step, end, value: { kind: "Literal", start: end, end, value: null }, amends: "delete" };
      inner = { kind: "Object", start, end, style: "dotted", members: [entry] };
    }
  }
  return entry as Entry;
}

export function recordType({ start, end, members }: ObjectNode): DeclaredType {
  nestRecords(members);
  return { start, end, name: "record", members, suffixes: [] };
}

/** `pool { max: integer = 5 }` in a record type is a field with a record type of its own, and the default `{}`. */
function nestRecords(members: Member[]): void {
  members.forEach((member, index) => {
    for (const body of bodiesOf(member)) nestRecords(body);
    if (member.kind !== "Entry" || member.value.kind !== "Object" || member.type || member.variable || member.amends)
      return;
    members[index] = { ...member, type: recordType(member.value), value: { ...member.value, members: [] } };
  });
}
