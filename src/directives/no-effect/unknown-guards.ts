/**
 * An unknown directive is plain data. This reports one that holds access settings, since it seems to protect something.
 */
import { printKeyPath } from "../../resolve/key-path.js";
import { type Diagnostic, restated, warning } from "../../source/diagnostic.js";
import { isSilenced } from "../../source/ignores.js";
import { guardIn, whatGuards } from "../access-words.js";
import type { UncheckedSettings } from "../normalise-settings.js";
import { isSettings } from "../settings.js";

/** The names that suggest a directive which configures this server. */
const SERVER =
  /^(?!.*(mail|smtp|db|database|redis|client))(.*_)?(web|api|app|server|gateway|https?|proxy|site|ssl|tls)(_|$)/;

/** Each row has a real directive, the names that people mistake for it, and the settings that reveal the mistake. */
const NAMESAKES = [
  [
    "web",
    /^((web|https?|app|api)_?)?server$|^(web|https?|server)_(config|settings)$|^https?$/,
    /^(host|port|workers|static|max_body)$/,
  ],
  ["api", /^(api_)?gateway$|^(rest_api|api_(server|config|settings))$/, /^(base_path|version|docs)$/],
] as const;

/** An error if it looks like a guard, and a warning if it only looks like the settings of this server. */
export function unknownGuard(name: string, { settings, siteOf }: UncheckedSettings): Diagnostic | undefined {
  const keys = guardIn(name, settings, SERVER.test(name))?.slice(1);
  if (!keys) return namesake(name, { settings, siteOf });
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

function namesake(name: string, { settings, siteOf }: UncheckedSettings): Diagnostic | undefined {
  for (const [meant, names, known] of NAMESAKES) {
    const key = names.test(name) && isSettings(settings) && Object.keys(settings).find((each) => known.test(each));
    if (!key) continue;
    return warning(
      "no-effect",
      `There is no directive \`#${name}\`, so the server does not read its \`${key}\``,
      siteOf(),
      {
        hint: `Write \`#${meant} { ${key}: … }\`.`,
      },
    );
  }
  return undefined;
}
