/**
 * The environment variables with a prefix, as a layer between the files and `values`.
 *
 * The keys of a block are known only once it is gathered and settled. So each variable waits at a block until the next
 * part of its name matches a key. It then moves into that key's block, or becomes a definition of the key.
 */
import { type Block, type Definition, originOf, type Slot, type Tree } from "../../resolve/block.js";
import { entryNode } from "../../resolve/data-nodes.js";
import { define } from "../../resolve/gather.js";
import { grantHint } from "../../resolve/permissions.js";
import { optionsOf } from "../../resolve/types.js";
import { Unit } from "../../resolve/unit.js";
import { SEPARATOR, spellKey } from "../../resolve/variable-names.js";
import { warning } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { type Site, Source } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { Expression } from "../../syntax/ast.js";
import { mayBeRecord } from "../../syntax/types.js";
import { valueIfAny } from "../blocks/entries.js";
import { oldValue } from "../blocks/selections.js";
import { isSettled } from "../blocks/settle.js";
import { mayWrite } from "../blocks/writes.js";
import { type Step, Strength, waitFor } from "../run/task.js";
import type { Evaluator, LastLayer, Scope } from "../scope/scope.js";
import { annotationOf, declaredType } from "../types/declared-types.js";
import { convertText } from "../values/from-text.js";
import { conceal, holdsSecret } from "../values/secrets.js";
import { isDict, unwrap, type Value } from "../values/value.js";
import { assigned, keyFor, type Outcomes, type VariableAssignment } from "./layer-values.js";
import { variableOf } from "./variables.js";

const NOWHERE = { start: 0, end: 0 };
const GIVES_SECRET = /secret|secure|decrypt/i;

export class EnvironmentLayer implements LastLayer {
  readonly read = new Set<string>();
  private readonly prefix: string;
  /** For each block, the variables that have reached it and have no definition yet. */
  private readonly waiting = new WeakMap<Block, Set<VariableAssignment>>();
  /** For each key that is a block, the variables that go on into it. */
  private readonly passing = new WeakMap<Slot, Map<VariableAssignment, VariableAssignment[]>>();
  private readonly defined = new WeakMap<Expression, VariableAssignment>();
  /** The block in which each variable found no key. */
  private readonly stuck = new Map<string, { block: Block; parts: readonly string[] }>();
  private order = 0;
  private count = 0;

  constructor(
    private readonly host: Evaluator,
    prefix: string,
  ) {
    this.prefix = /[a-z\d]$/i.test(prefix) ? `${prefix}_` : prefix;
  }

  join(tree: Tree, files: number): void {
    const { host, prefix } = this;
    this.order = files - 0.5;
    const assignments = Object.keys(host.env).flatMap((variable): VariableAssignment[] => {
      const value = variable.startsWith(prefix) ? variableOf(host, variable) : undefined;
      return value === undefined ? [] : [{ variable, value, parts: variable.slice(prefix.length).split(SEPARATOR) }];
    });
    // A whole value comes before its parts, and the index 2 before 10.
    const sortKey = ({ variable }: VariableAssignment): string =>
      variable.replace(/\d+/g, (run) => run.padStart(9, "0"));
    assignments.sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
    this.waiting.set(tree.root, new Set(assignments));
    tree.onGathered = (block) => this.place(block);
    tree.onExtended = (block, template, inherited) => {
      for (const each of [...(this.passing.get(template)?.values() ?? [])].flat())
        this.waiting.set(block, (this.waiting.get(block) ?? new Set<VariableAssignment>()).add({ ...each, inherited }));
    };
    this.place(tree.root);
  }

  variableAt(node: Expression): string | undefined {
    return this.defined.get(node)?.variable;
  }

  *valueOf(definition: Definition, scope: Scope): Step<Value> {
    const { node, previous, slot, path, valueSite } = definition;
    const assignment = this.defined.get(node.value) as VariableAssignment;
    const outcomes: Outcomes = {
      refuse: (problem) => refusal(assignment.variable, problem, valueSite, path),
      miss: (parts, keys) => this.warn(assignment.variable, parts, keys),
    };
    if (assignment.parts.length > 0)
      return assigned(previous ? yield* oldValue(previous, scope) : null, assignment, path, outcomes);

    // The old value only tells the type and the secrecy, so it may fail, and must not write.
    const isAsked =
      previous && previous.role !== "field" && !mayWrite(previous.node, previous.block, scope.host.operators);
    const old = isAsked ? yield* valueIfAny(previous, scope.activation, Strength.Prefers) : undefined;
    const isSecret = (old ?? null) === null ? this.mayBeSecret(previous) : holdsSecret(old ?? null);
    const declaration = slot.constraints?.flatMap((each) => annotationOf(each) ?? []).at(-1);
    const type = declaration && (yield* waitFor(declaredType(declaration, scope)));
    const isDeclared = type !== undefined && !optionsOf(type).some(({ kind }) => kind === "any");
    // A declared type reads the text itself.
    if (old === undefined || old === null || (isDeclared && !isDict(unwrap(old))))
      return isSecret ? conceal(assignment.value) : assignment.value;
    return assigned(old, assignment, path, outcomes);
  }

  warnOfUnusedVariables(): void {
    for (const [variable, { block, parts }] of this.stuck)
      if (isSettled(block)) this.warn(variable, parts, keysIn(block));
  }

  /** Guesses from its source text whether an earlier value is secret, when it cannot be evaluated or is null. */
  private mayBeSecret(previous: Definition | undefined): boolean {
    const text = previous?.origin.unit.source.slice(previous.node.value) ?? "";
    return (
      GIVES_SECRET.test(text) ||
      (text.match(/(?<=@)[\w.]+/g) ?? []).some((name) => this.host.operators.find(name)?.conceals)
    );
  }

  private place(block: Block): void {
    const { owner } = block;
    const arriving = owner?.body === block && !this.waiting.has(block) ? this.passing.get(owner) : undefined;
    if (arriving) this.waiting.set(block, new Set([...arriving.values()].flat()));
    const waiting = this.waiting.get(block);
    for (const assignment of waiting ?? []) {
      try {
        if (this.meet(block, assignment)) waiting?.delete(assignment);
      } catch (thrown) {
        if (!(thrown instanceof Fault)) throw thrown;
        waiting?.delete(assignment);
        block.report(thrown);
      }
    }
  }

  /**
   * Matches the next part of a variable's name with a key of the block. True if the variable has become a definition.
   * One that moves into an inner block also keeps waiting here, since a branch may replace that block.
   */
  private meet(block: Block, assignment: VariableAssignment): boolean {
    const { variable, isMember, inherited } = assignment;
    const [part = "", ...parts] = assignment.parts;
    const key = isMember
      ? part
      : keyFor(part, keysIn(block), (problem) => refusal(variable, problem, siteOf(variable)));
    if (key === undefined) return this.stick(block, assignment);
    const slot = block.keys.get(key);
    if (slot?.last?.isBlock && this.passing.get(slot)?.has(assignment)) return false;
    if (inherited && !isMember && !hasInherited(slot)) return false;
    if (!inherited) this.stuck.delete(variable);
    if (!this.host.permissions.allowsEnv(variable)) {
      const message = `The sandbox may not read the environment variable ${variable}`;
      throw Fault.at("permission", message, siteOf(variable), { hint: grantHint("env", variable) });
    }
    const inner = { ...assignment, parts };
    const type = slot?.last?.role === "field" ? slot.last.node.type : undefined;
    if (type && parts.length > 0 && !/^\d+$/.test(parts[0] ?? "") && mayBeRecord(type))
      this.define(block, key, assignment, { kind: "Object", ...NOWHERE, style: "braces", members: [] });
    const onward = slot?.last?.isBlock ? (parts.length > 0 ? [inner] : membersOf(inner)) : undefined;
    if (!slot || !onward) {
      const node: Expression = { kind: "Invalid", ...NOWHERE };
      this.defined.set(node, inner);
      this.define(block, key, assignment, node);
      return true;
    }
    this.passing.set(
      slot,
      (this.passing.get(slot) ?? new Map<VariableAssignment, VariableAssignment[]>()).set(assignment, onward),
    );
    // The fast paths read a block from its text alone, and would miss the variable. They skip a key that has
    // constraints.
    slot.constraints ??= [];
    if (slot.body) {
      for (const each of onward) this.waiting.get(slot.body)?.add(each);
      this.place(slot.body);
    }
    return false;
  }

  private stick(block: Block, { variable, parts, inherited }: VariableAssignment): false {
    if (!inherited) this.stuck.set(variable, { block, parts });
    return false;
  }

  private define(block: Block, key: string, { variable, inherited }: VariableAssignment, node: Expression): void {
    const file = { source: siteOf(variable).source, identity: "environment", members: [], data: undefined };
    define(
      block,
      key,
      entryNode(key, node),
      originOf(new Unit(file, [...(inherited ?? [this.order]), ++this.count]), block.owner?.last),
    );
  }

  /** Warns of a variable that fits no key, unless the files read it by name or the sandbox hides it. */
  private warn(variable: string, parts: readonly string[], keys: readonly string[]): void {
    const isRead = this.read.has(variable) || this.read.has(variable.replace(/_FILE$/, ""));
    if (isRead || !this.host.permissions.allowsEnv(variable)) return;
    const start = variable.slice(0, variable.length - parts.join(SEPARATOR).length);
    const [part = "", ...rest] = parts;
    const spelled = keys.map(spellKey);
    const outer = spelled.find((key) => part.startsWith(`${key}_`));
    const end = rest.map((each) => SEPARATOR + each).join("");
    const near = didYouMean(part, spelled, start)?.replace(/`\?$/, () => `${end}\`?`);
    const hint =
      near ??
      (outer === undefined
        ? "A variable can only change a key that the files have. Add the key, or unset the variable."
        : `Two underscores part the keys. Did you mean \`${start}${outer}_${part.slice(outer.length)}${end}\`?`);
    const message = `The environment variable ${variable} fits no key, so it changes nothing`;
    this.host.warn(warning("unused-variable", message, siteOf(variable), { hint }));
  }
}

/**
 * The keys that a variable may set: all but directives' settings and deleted keys. A key that has only a rule so far
 * counts.
 */
function keysIn({ keys }: Block): string[] {
  return [...keys.values()].flatMap(({ key, last, deletions }) =>
    key.startsWith("#") || (!last && deletions) ? [] : key,
  );
}

/** False for a key that only the extending block has. */
function hasInherited(slot: Slot | undefined): boolean {
  for (let each = slot?.last; each; each = each.previous) if (each.origin.unit.template) return true;
  return false;
}

/** An assignment for each member of the variable's JSON object. Undefined if it holds no object. */
function membersOf({ variable, value, isMember, inherited }: VariableAssignment): VariableAssignment[] | undefined {
  const object = typeof value === "string" && !isMember ? convertText(value, "object") : value;
  if (object === undefined || !isDict(object)) return undefined;
  return [...object].map(([key, member]) => ({ variable, parts: [key], value: member, isMember: true, inherited }));
}

/** The source has no text, so that no message can quote the value. */
function siteOf(variable: string): Site {
  return { source: new Source(`<env ${variable}>`, ""), span: NOWHERE };
}

function refusal(variable: string, problem: string, site: Site, path?: string): Fault {
  return Fault.at("env", `The environment variable ${variable} ${problem}`, site, { path });
}
