/** Applies a variable of the environment layer to the earlier value of its key. */
import { keysSpelled } from "../../resolve/variable-names.js";
import type { Fault } from "../../source/fault.js";
import { namesSecret } from "../../source/secret-names.js";
import { conceal, derivedFromSecret, holdsSecret } from "../values/secrets.js";
import { describeType, isDict, isList, Secret, typeOf, unwrap, type Value } from "../values/value.js";
import { convertLike } from "./variables.js";

/** A variable whose name is being matched with keys, one part at a time. */
export interface VariableAssignment {
  readonly variable: string;
  /** The parts of the name that have not been matched with keys yet. */
  readonly parts: readonly string[];
  /** The variable's text, or a member of the JSON object in it. */
  readonly value: Value;
  /**
   * True if `value` is a member of a JSON object. Its one part is then an exact key, which is added if it is missing.
   */
  readonly isMember?: boolean;
  /**
   * Set if the variable came with a template: its position among the members, so that the block's own entries win over
   * it.
   */
  readonly inherited?: readonly number[] | undefined;
}

export interface Outcomes {
  /** Makes an error. `problem` completes "The environment variable NAME …". */
  readonly refuse: (problem: string) => Fault;
  /** Called when the first of `parts` matches none of `keys`. */
  readonly miss: (parts: readonly string[], keys: readonly string[]) => void;
}

/** The key that a part of a name means. Undefined if there is none. Throws if there are several. */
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
