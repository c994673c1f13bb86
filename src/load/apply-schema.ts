import { withoutSecrets } from "../evaluate/values/masking.js";
import { memberOf } from "../evaluate/values/members.js";
import type { Value } from "../evaluate/values/value.js";
import type { Tree } from "../resolve/block.js";
import { givenBehind } from "../resolve/given.js";
import { printKeyPath } from "../resolve/key-path.js";
import { error, inSourceOrder } from "../source/diagnostic.js";
import { mentionsSecret, namesSecret } from "../source/secret-names.js";
import { TuskError } from "../source/tusk-error.js";
import type { SchemaResult } from "./schema.js";
import type { Session } from "./session.js";

/** The schema's output. If it has issues, throws a `TuskError` that locates each at the line that gave the value. */
export function outputOf(result: SchemaResult, document: Value, session: Session): unknown {
  if (!result.issues) return result.value;
  const diagnostics = result.issues.map(({ message, path = [] }) => {
    const keys = Array.from(path, (step) => (typeof step === "object" ? step.key : step)).map((key) =>
      typeof key === "number" ? key : String(key),
    );
    const value = keys.reduce<Value>((outer, key) => memberOf(outer, key) ?? null, document);
    const label = keys.length > 0 ? `\`${printKeyPath(keys)}\`` : "The document";
    const site = session.siteOf(keys);
    const isSecret =
      namesSecret(printKeyPath(keys)) || (typeof value !== "object" && mentionsSecret(site.source.slice(site.span)));
    // Some libraries quote the value in their message.
    const reason = withoutSecrets(message, value, isSecret);
    return error("validation", `${label} does not fit the schema: ${reason}`, site, {
      path: printKeyPath(keys),
      related: givenBehind((session.host.trees.main as Tree).root, keys, site),
    });
  });
  throw new TuskError(inSourceOrder(diagnostics));
}
