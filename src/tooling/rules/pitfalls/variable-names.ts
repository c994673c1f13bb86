/**
 * `near-miss`: one environment variable is spelt in two ways. `argument`: its name and its default have changed places.
 */
import { CAPITALS } from "../../../resolve/meanings.js";
import { Spellings } from "../../../resolve/misspellings.js";
import { warning } from "../../../source/diagnostic.js";
import type { VariableRead } from "../../analysis/types.js";
import type { CheckRule } from "../rule.js";

export const variableNames: CheckRule = function* ({ environment }) {
  const firstReads = new Map<string, VariableRead>();
  for (const read of environment) {
    const { name, site, default: fallback } = read;
    if (!firstReads.has(name)) firstReads.set(name, read);
    if (/[A-Z]/.test(name) || typeof fallback?.value !== "string" || !CAPITALS.test(fallback.value)) continue;
    // `@env("log_level", "INFO")` is fine: the first could be a variable's name, and the second is a plain word.
    if (/^[a-z_]\w*$/.test(name) && (name.includes("_") || !fallback.value.includes("_"))) continue;
    yield warning("argument", "The name of the variable and its default seem to have changed places", site, {
      hint: 'The name comes first, as in `@env("HOST", "localhost")`.',
    });
  }
  const spellings = new Spellings([...firstReads.keys()]);
  const reported = new Set<string>();
  for (const [name, read] of [...firstReads].reverse()) {
    for (const otherName of spellings.meantBy(name)) {
      const other = firstReads.get(otherName);
      if (!other || reported.has(otherName) || areBothMeant(read, other)) continue;
      reported.add(name);
      yield warning("near-miss", `The variable ${name} is read here, and ${otherName} elsewhere`, read.site, {
        hint: "If they are one variable, spell it in one way. If they are two, add `# tusk-ignore near-miss`.",
        related: [{ ...other.site, message: `${otherName} is read here` }],
      });
    }
  }
};

/**
 * True if two similar names are probably two variables: `http_proxy` and `HTTP_PROXY`, `HOST` and `HOSTS` or `VHOST`, a
 * name like `USERNAME` or `HOSTNAME`, or two on one line, where the old name is the fallback of the new.
 */
function areBothMeant(a: VariableRead, b: VariableRead): boolean {
  const [short = "", long = ""] = [a.name, b.name]
    .map((name) => name.toUpperCase())
    .sort((x, y) => x.length - y.length);
  if (short === long || `${short}S` === long || /^(USER|HOST)NAME$/.test(short)) return true;
  const words = long.split("_");
  const hasPrefix = (word: string, at: number): boolean =>
    word[0] !== word[1] && words.with(at, word.slice(1)).join("_") === short;
  if (words.some((word, at) => /^[VXUGPE]/.test(word) && hasPrefix(word, at))) return true;
  const { source } = a.site;
  return (
    source === b.site.source && source.position(a.site.span.start).line === source.position(b.site.span.start).line
  );
}
