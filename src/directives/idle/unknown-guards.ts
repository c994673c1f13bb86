/** An unknown directive is data. One that holds a setting of access looks like a guard, and is none. */
import { printKeyPath } from "../../resolve/key-path.js";
import { type Diagnostic, restated, warning } from "../../source/diagnostic.js";
import { isSilenced } from "../../source/ignores.js";
import { guardIn, whatGuards } from "../access-words.js";
import type { Unchecked } from "../other-shapes.js";

/** Named as if it configured this server. */
const SERVER =
  /^(?!.*(mail|smtp|db|database|redis|client))(.*_)?(web|api|app|server|gateway|https?|proxy|site|ssl|tls)(_|$)/;

export function unknownGuard(name: string, { settings, siteOf }: Unchecked): Diagnostic | undefined {
  const keys = guardIn(name, settings, SERVER.test(name))?.slice(1);
  if (!keys) return undefined;
  const what = keys.length > 0 ? `its \`${printKeyPath(keys)}\`` : "it";
  const found = warning(
    "unknown-directive",
    `There is no directive \`#${name}\`, so ${what} guards nothing`,
    siteOf(),
    {
      hint: `${whatGuards(keys.at(-1) ?? name)} If this is data, put \`# tusk-ignore unknown-directive\` on the line above it.`,
      related: keys.length > 0 ? [{ ...siteOf(...keys), message: "Nothing reads this" }] : undefined,
    },
  );
  return isSilenced(found) ? undefined : restated(found, { severity: "error", code: "directive" });
}
