/** `ambiguous-word`: the name of a host or a file, such as `db.internal`, is read as a reference into a block. */
import { Definition } from "../../../resolve/block.js";
import { warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

/** Endings of hosts and files that are rare as the last key of a reference. */
const ENDING =
  /^(internal|local|localhost|localdomain|lan|corp|home|svc|example|invalid|com|org|net|io|log|txt|json|ya?ml|toml|xml|csv|conf|ini|sock|pid|pem|crt|sqlite3?|sql|html|css|js|sh|py)$/;
const HOLDS_A_NAME = /(^|[_-])(host|hostname|domain|address|addr|endpoint|url|file|filename|path)$/i;

export const dottedWords: CheckRule = function* ({ dottedWords: found }) {
  for (const { point, node, first, known } of found) {
    const key = point.item instanceof Definition ? point.item.slot.key : "";
    const last = node.value.slice(node.value.lastIndexOf(".") + 1);
    const isNoName = HOLDS_A_NAME.test(key) && /^(boolean|number|integer|object)$/.test(known.shape.kind);
    // In `log: app.log` and `use_local: cache.local`, the key repeats the last part, so a reference is meant.
    if (key.toLowerCase().split(/[_-]/).includes(last) || !(isNoName || ENDING.test(last))) continue;
    const message = `\`${node.value}\` is read as a reference, since \`${first.slot.key}\` has that key`;
    yield warning("ambiguous-word", message, point.unit.site(node), {
      path: point.item?.path,
      hint: `Write "${node.value}" for the text, or \`${first.slot.variable ? "$" : "@"}${node.value}\` for the entry.`,
      related: [{ ...first.keySite, message: "the block" }],
    });
  }
};
