/** What a variable of the environment layer makes of the value that its key had. */
import { keysSpelled } from "../../resolve/variable-names.js";
import type { Fault } from "../../source/fault.js";
import { namesSecret } from "../../source/secret-names.js";
import { conceal, derivedFromSecret, holdsSecret } from "../values/secrets.js";
import { describeType, isDict, isList, Secret, typeOf, unwrap, type Value } from "../values/value.js";
import { convertLike } from "./variables.js";

/** A variable on its way down to its key. */
export interface VariableAssignment {
  readonly variable: string;
  /** The parts of the name that have not been matched with keys yet. */
  readonly parts: readonly string[];
  /** The variable's text, or a member of the JSON object in it. */
  readonly value: Value;
  /** It is such a member, whose one part is a key as written. It adds that key if need be. */
  readonly isMember?: boolean;
  /** For one that a block has from a block that it extends: its place among the members, so that the block's own win. */
  readonly inherited?: readonly number[] | undefined;
}

export interface Outcomes {
  /** Gets the rest of a sentence that starts with the variable. */
  readonly refuse: (problem: string) => Fault;
  /** The first of `parts` is none of `keys`. */
  readonly miss: (parts: readonly string[], keys: readonly string[]) => void;
}

/** Undefined if there is none. Throws if there are several. */
export function keyFor(part: string, keys: Iterable<string>, refuse: Outcomes["refuse"]): string | undefined {
  const [key, other] = keysSpelled(part, keys);
  if (other !== undefined) throw refuse(`could set \`${key}\` or \`${other}\``);
  return key;
}

export function assigned(old: Value, assignment: VariableAssignment, path: string, outcomes: Outcomes): Value {
  const [part, ...parts] = assignment.parts;
  if (part === undefined) return replaced(old, assignment, path, outcomes);
  const plain = unwrap(old);
  if (old instanceof Secret && (isList(plain) || isDict(plain))) {
    // The keys of a secret are part of it, so none is suggested.
    const miss: Outcomes["miss"] = (rest) => outcomes.miss(rest, []);
    return conceal(assigned(plain, { ...assignment, value: conceal(assignment.value) }, path, { ...outcomes, miss }));
  }
  const inner = { ...assignment, parts };
  if (isList(plain) && /^\d+$/.test(part)) {
    const at = Number(part);
    if (at > plain.length || (at === plain.length && parts.length > 0))
      throw outcomes.refuse(`names the index ${at}, but \`${path}\` is a list of ${plain.length}`);
    const model = plain[at] === undefined ? (plain.at(-1) ?? null) : plain[at];
    // A new item takes the type of the last one, and none of its keys.
    const before = at === plain.length && isDict(unwrap(model)) ? new Map<string, Value>() : model;
    return plain.toSpliced(at, 1, assigned(before, inner, `${path}[${at}]`, outcomes));
  }
  const keys = isDict(plain) ? [...plain.keys()] : [];
  const key = keyFor(part, keys, outcomes.refuse);
  if (isDict(plain) && key !== undefined)
    return new Map(plain).set(key, assigned(plain.get(key) ?? null, inner, `${path}.${key}`, outcomes));
  outcomes.miss(assignment.parts, keys);
  return old;
}

/** An object merges with the old one, as it does in any layer. */
function replaced(old: Value, assignment: VariableAssignment, path: string, outcomes: Outcomes): Value {
  const { variable, value } = assignment;
  const plain = unwrap(old);
  if (typeOf(plain) === "function") throw outcomes.refuse(`cannot set \`${path}\`, which is ${describeType(plain)}`);
  if (unwrap(value) === null) return null;
  const isSecret = isDict(plain) ? old instanceof Secret : holdsSecret(old);
  const isHidden = holdsSecret(old) || namesSecret(variable) || namesSecret(path);
  const given = convertLike(isSecret ? conceal(value) : value, old, outcomes.refuse, isHidden);
  const members = unwrap(given);
  if (!isDict(plain) || !isDict(members)) return given;
  const merged = new Map(plain);
  for (const [key, member] of members) {
    const inner = { ...assignment, value: given instanceof Secret ? derivedFromSecret(member) : member };
    merged.set(key, replaced(plain.get(key) ?? null, inner, `${path}.${key}`, outcomes));
  }
  return isSecret ? conceal(merged) : merged;
}
