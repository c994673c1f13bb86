/**
 * Adds to a block what it inherits, as far as the text tells: templates, record types, and the object that it amends.
 */
import { baseOf } from "../../../resolve/amendments.js";
import {
  type Block,
  Definition,
  type Inheritance,
  type Item,
  type Origin,
  templateOf,
} from "../../../resolve/block.js";
import { bodyOf } from "../../../resolve/gather.js";
import { findKey, findName, type Searcher } from "../../../resolve/names.js";
import { partsOf } from "../../../resolve/parts.js";
import { placeRecord } from "../../../resolve/records.js";
import { applyTemplate, applyType, type ExtensionSite, isTemplate } from "../../../resolve/templates.js";
import {
  isTypeDefinition,
  recordIn,
  type RecordType,
  resolveType,
  type Type,
  typeDefinedBy,
  type TypePlace,
} from "../../../resolve/types.js";
import type { Unit } from "../../../resolve/unit.js";
import { Fault } from "../../../source/fault.js";
import type { DeclaredType, Expression } from "../../../syntax/ast.js";
import { mayBeRecord } from "../../../syntax/types.js";
import { copyEntries, type StaticData, staticDataOf } from "./static-data.js";

/** The part of `Structure` that `BlockBases` needs. */
export interface StructureAccess {
  /** Runs a lookup. When the lookup returns a block that is not yet expanded, this expands it and tries again. */
  search<T>(find: (searcher: Searcher) => T | Block, item?: Item): T;
  /** True if no branch, spread or deletion can replace the definition. */
  isCertain(definition: Definition): boolean;
  /** Counts members that were added to a block. False once the budget for the document is used up. */
  spend(members: number): boolean;
}

export class BlockBases {
  constructor(private readonly structure: StructureAccess) {}

  /** Resolves a type. Returns a fault if a name in it is not a type. */
  typeOf(node: DeclaredType, point: TypePlace): Type | Fault {
    try {
      return this.structure.search<Type>((searcher) => resolveType(node, point, searcher));
    } catch (thrown) {
      if (thrown instanceof Fault) return thrown;
      throw thrown;
    }
  }

  /**
   * Adds the fields of a key's record types to its block. False if a type is unknown, or applies only in some loads.
   */
  applyTypes({ definition, block }: Inheritance): boolean {
    const { slot } = definition;
    const last = slot.body === block ? (slot.last ?? definition) : definition;
    const parts = partsOf(last);
    const constraints = slot.body === block ? (slot.constraints ?? []) : parts;
    const extensionFor = ({ origin, node }: Definition): ExtensionSite => ({
      block,
      origin: originIn(last, origin),
      span: node,
    });
    return this.applyDeclared(constraints, extensionFor, (each) => parts.length === 1 && parts[0] === each);
  }

  /** Puts the keys of the amended object into a body. False if they are not known. */
  copyBase(last: Definition, block: Block): boolean {
    const base = baseOf(last);
    const written = base && this.staticDataOfEntry(base);
    if (!written) return false;
    const order = [...base.origin.unit.order, base.node.start, 0];
    return copyEntries(block, written, originIn(last, base.origin), order);
  }

  /** The data of an entry that nothing can replace, if its keys can be read from the text. */
  staticDataOfEntry(entry: Definition): StaticData | undefined {
    return this.structure.isCertain(entry) ? this.dataOf(entry.node.value, entry) : undefined;
  }

  /**
   * Adds the members of `@extend(target)` to its block. False if some are unknown. Throws for a cycle.
   * @param isConditional the `@extend` is in a branch, and the block also exists when that branch is not taken
   */
  extend(target: Expression, item: Item, isConditional: boolean, origin = item.origin): boolean {
    if (target.kind === "Literal") return target.value === null;
    if (target.kind === "Conditional") {
      const arms = [...target.arms.map(({ value }) => value), target.otherwise];
      return arms.map((arm) => this.extend(arm, item, true, { ...origin, inBranch: true })).every(Boolean);
    }
    const { block, node } = item;
    const extension = { block, origin, span: node };
    const entry = this.entryAt(target, item, origin.unit);
    if (entry && !this.structure.spend(0)) return false;
    if (entry?.node.value.kind === "Type") {
      const record = recordIn(this.structure.search<Type>((searcher) => typeDefinedBy(entry, searcher)));
      if (!record || isConditional) return false;
      placeRecord(block, item.site, item.path);
      return this.structure.spend(applyType(record, extension));
    }
    if (entry?.isBlock && isTemplate(entry)) {
      this.structure.spend(applyTemplate(entry, extension));
      const constraints = entry.slot.constraints ?? [];
      if (isConditional) return !constraints.some(({ node: { type } }) => type && mayBeRecord(type));
      return this.applyDeclared(constraints, () => extension);
    }
    const written = entry ? this.staticDataOfEntry(entry) : this.dataOf(target, item);
    return written !== undefined && copyEntries(block, written, origin, [...origin.unit.order, node.start, 0]);
  }

  /** @param standsAlone true for a declaration in a branch that applies whenever the block exists */
  private applyDeclared(
    constraints: readonly Definition[],
    extensionFor: (constraint: Definition) => ExtensionSite,
    standsAlone: (constraint: Definition) => boolean = () => false,
  ): boolean {
    let isKnown = true;
    for (const constraint of constraints) {
      const { node, block, origin } = constraint;
      if (!node.type || !mayBeRecord(node.type)) continue;
      const type = this.typeOf(node.type, { block, unit: origin.unit });
      const record = type instanceof Fault ? undefined : recordIn(type);
      const holds = !origin.inBranch || standsAlone(constraint);
      // A union of several records gives no `record`, since only the value tells which one applies.
      const extension = extensionFor(constraint);
      if (record && holds && !isOwnDefault(extension, record) && this.structure.spend(0))
        this.structure.spend(applyType(record, extension));
      else isKnown = false;
    }
    return isKnown;
  }

  private dataOf(node: Expression, item: Item): StaticData | undefined {
    return staticDataOf(node, item, (callee) => this.entryAt(callee, item, item.origin.unit));
  }

  /** The entry that a path of plain keys names in every load. Undefined if that is not certain. */
  entryAt(node: Expression, item: Item, unit: Unit): Definition | undefined {
    const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
    const keys = steps.flatMap((step) => (step.kind === "Key" ? step.key : []));
    if (head.kind !== "Name" || keys.length < steps.length) return undefined;
    const find = (sigil: typeof head.sigil): unknown =>
      this.structure.search(
        (searcher) => findName(item.block, { name: head.name, sigil, key: keys[0] }, { ...searcher, unit }),
        item,
      );
    const type = head.sigil === "" && find("$");
    let entry = isTypeDefinition(type) ? type : find(head.sigil);
    for (const [at, key] of keys.entries()) {
      if (!(entry instanceof Definition) || !entry.isBlock || !this.structure.isCertain(entry)) return undefined;
      const body = bodyOf(entry);
      entry = this.structure.search((searcher) =>
        searcher.waitsFor(body) ? body : findKey(body, key, item, at + 1 < keys.length),
      );
    }
    return entry instanceof Definition && this.structure.isCertain(entry) ? entry : undefined;
  }
}

/** True if the block is a default value inside the type that is being applied. Applying it again might never end. */
function isOwnDefault({ origin: { parent } }: ExtensionSite, { node }: RecordType): boolean {
  for (let link = parent && templateOf(parent.origin.unit); link; link = link.outer)
    if (link.source === node) return true;
  return false;
}

function originIn(parent: Definition, { unit }: Origin): Origin {
  const { settingsDepth } = parent.origin;
  return { unit, parent, inBranch: false, inSection: false, settingsDepth: settingsDepth && settingsDepth + 1 };
}
