/** Implements the option `refuseSecrets`. */
import type { Host } from "../evaluate/host/host.js";
import { Handle, isDict, isList, Secret, type Value } from "../evaluate/values/value.js";
import type { KeyPath } from "../output/data.js";
import { printKeyPath } from "../resolve/key-path.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";

const HINT =
  "Move it to a `$variable`, or to a file that only the server loads. If anyone may see it, put `@reveal(…)` around it.";

/**
 * Throws a fault for each secret in a value that leaves Tusk, if the host refuses them.
 * @param at where the value stands in its document
 */
export function refuseSecretsIn(
  value: Value,
  { options }: Host,
  siteOf: (keys: KeyPath) => Site,
  at: KeyPath = [],
): void {
  if (!options.refuseSecrets) return;
  const faults: Fault[] = [];
  function visit(part: Value, keys: KeyPath): void {
    if (part instanceof Handle) return visit(part.toData(), keys);
    if (isList(part) || isDict(part))
      return part.forEach((item: Value, key: KeyPath[0]) => visit(item, [...keys, key]));
    if (!(part instanceof Secret)) return;
    const path = printKeyPath(keys);
    const message = `${path ? `\`${path}\`` : "The result"} is a secret, and this load refuses secrets`;
    faults.push(Fault.at("permission", message, siteOf(keys), { path, hint: HINT }));
  }
  visit(value, at);
  Fault.throwAny(faults);
}
