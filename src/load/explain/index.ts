/** `Document.explain` and `tusk explain`. */
import type { Evaluator } from "../../evaluate/scope/scope.js";
import type { Trace } from "../../evaluate/trace/trace.js";
import { memberOf } from "../../evaluate/values/members.js";
import { derivedFromSecret, holdsSecret } from "../../evaluate/values/secrets.js";
import { isDict, type Value } from "../../evaluate/values/value.js";
import { Definition, type Tree } from "../../resolve/block.js";
import { parseKeyPath } from "../../resolve/key-path.js";
import { listKeys } from "../../resolve/names.js";
import { findEntryAt, siteBelow } from "../../resolve/sites.js";
import { error } from "../../source/diagnostic.js";
import { didYouMean } from "../../source/suggest.js";
import { TuskError } from "../../source/tusk-error.js";
import type { Session } from "../session.js";
import { SECRET } from "./display.js";
import type { Explanation, Reason } from "./explanation.js";
import { knownValue } from "./known.js";
import { fileAndLineOf } from "./labels.js";
import { deletionAt, listHistoryOf, valueBelow } from "./list-history.js";
import { Reasons } from "./reasons.js";
import { Redactor } from "./redactor.js";
import { textOfExplanation } from "./text.js";

const MOST_ITEMS = 10_000;

/**
 * Explains a path. The session must have a trace, and must have evaluated the path. Throws a `TuskError` if there is no
 * such key, and none was deleted.
 */
export function explain(session: Session, path: string, reveal = false): Explanation {
  const { root } = session.host.trees.main as Tree;
  const trace = session.trace as Trace;
  const keys = parseKeyPath(path) ?? [path];
  const missing = (key: string, known: string[] | undefined): TuskError => {
    const hint = known && (didYouMean(key, known) ?? listKeys(known));
    return new TuskError([error("unknown-key", `There is no key \`${path}\``, session.siteOf(keys), { hint })]);
  };
  const redactor = new Redactor(trace, root, reveal);
  const reasons = new Reasons(trace, redactor);
  const deletion = deletionAt(root, keys);
  if (deletion) return withText(reasons.deleted(deletion, 0));
  const found = findEntryAt(root, keys);
  if (!found) throw missing(keys[0] ?? "", [...root.keys.keys()]);

  const { entry, rest } = found;
  const history = listHistoryOf(entry, rest, trace);
  let value = redactor.valueOf(entry);
  for (const key of rest) {
    if (value === undefined) break;
    const outer = value;
    value = memberOf(outer, key);
    if (value === undefined && history.steps.length === 0)
      throw missing(key, isDict(outer) ? [...outer.keys()] : undefined);
  }

  let reason: Reason;
  if (rest.length === 0) reason = reasons.entry(entry, 0);
  else {
    const { steps, base = entry } = history;
    const [latest] = steps;
    const giver = giverOf(base, history.keys, session.host);
    const original = definitionBelow(giver, history.keys, trace);
    const firstSite = original?.keySite ?? siteBelow(giver, history.keys);
    const inner = latest ? latest.entry : original;
    const kind = latest && latest.after === undefined ? "deleted" : "entry";
    const part = latest ? undefined : reasons.part(giver, history.keys, value);
    const own: Reason =
      part ??
      (inner
        ? reasons.entry(inner, 0)
        : {
            kind,
            name: path,
            notes: [],
            ...fileAndLineOf(latest?.selection.keySite ?? firstSite),
            reasons: [],
            omitted: 0,
          });
    // The entry that gave this part may be hidden although the value around it is not. The part is then hidden too.
    if (own.value === SECRET && value !== undefined) value = derivedFromSecret(value);
    const masks = holdsSecret(value ?? null);
    // A field's default that was only evaluated again has not overridden anything.
    const replaced = (inner?.isField ? [] : steps).flatMap(({ before }, index) =>
      before === undefined ? [] : reasons.replaced(before, steps[index + 1]?.selection.keySite ?? firstSite, masks),
    );
    // A selection works on a copy of the item, which has lost its source position. `replaced` stands in for the copy's
    // overridden values.
    const others = own.reasons.filter((each) => !latest || each.kind !== "overridden");
    const isBare = part !== undefined || latest?.entry !== undefined;
    const holder = base === entry ? reasons.entry(entry, 1, false, isBare) : reasons.base(base, 1, isBare);
    reason = { ...own, reasons: [...others, ...replaced, { ...holder, notes: ["holds it", ...holder.notes] }] };
  }
  return withText({ ...reason, name: path, ...(value !== undefined && { value: redactor.data(value, MOST_ITEMS) }) });
}

/** True if the path has no value because of a `delete`. */
export function wasDeleted(session: Session, path: string): boolean {
  const root = session.host.trees.main?.root;
  const keys = parseKeyPath(path) ?? [path];
  const found = root && findEntryAt(root, keys);
  const [latest] = found ? listHistoryOf(found.entry, found.rest, session.trace as Trace).steps : [];
  return latest ? latest.after === undefined : root !== undefined && deletionAt(root, keys) !== undefined;
}

/**
 * Skips the definitions from `envPrefix` variables that set other parts of a computed value, and left this part
 * unchanged.
 */
function giverOf(entry: Definition, keys: readonly string[], host: Evaluator): Definition {
  const { previous, node } = entry;
  if (!previous || !host.lastLayer?.variableAt(node.value)) return entry;
  const [before, after] = [previous, entry].map((each) => valueBelow(knownValue(each), keys));
  return before !== undefined && before === after ? giverOf(previous, keys, host) : entry;
}

function withText(reason: Reason): Explanation {
  return Object.defineProperty(reason, "toString", { value: () => textOfExplanation(reason) });
}

/** The entry that gave a key of a computed value, if the object came whole from a block or another file. */
function definitionBelow(start: Definition, keys: readonly string[], trace: Trace): Definition | undefined {
  let entry: Definition | undefined = start;
  let value = knownValue(start);
  for (const key of keys) {
    if (value === undefined) return undefined;
    const block = isDict(value) ? trace.blocks.get(value) : undefined;
    const source: Definition | undefined = block || !entry ? undefined : blockBehind(entry, value, trace);
    entry = block ? block.keys.get(key)?.last : source && findEntryAt(source.block, [source.slot.key, key])?.entry;
    if (entry?.slot.key !== key) entry = undefined;
    value = memberOf(value, key);
  }
  return entry;
}

/** Follows references such as `a: @b` to the block that they end in. */
function blockBehind(start: Definition, value: Value, trace: Trace): Definition | undefined {
  const chain = new Set([start]);
  for (const entry of chain) {
    if (entry.isBlock) return entry === entry.slot.last ? entry : undefined;
    for (const read of trace.reads.get(entry) ?? []) {
      if (read instanceof Definition && knownValue(read) === value) chain.add(read);
    }
  }
  return undefined;
}
