/** `${NAME}` and `${NAME:-default}` in the values of `.env` files. No message quotes a value. */
import { Fault } from "../source/fault.js";
import { limitError, type Limits } from "../source/limits.js";
import type { Site } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";

interface Reference {
  readonly name: string;
  readonly fallback?: Pieces;
  /** `:-` takes the default for an empty variable too, and `-` does not. */
  readonly refusesEmpty?: boolean;
}

type Pieces = readonly (string | Reference)[];

/** One line of a file. */
export interface Assigned {
  readonly pieces: Pieces;
  readonly site: Site;
}

const DEEPEST = 100;
const OPENING = /\$\{([A-Za-z_][\w.]*)(\}|:?-)/y;

/** @param escapes what a backslash makes of the character after it */
export function piecesOf(text: string, escapes: Readonly<Record<string, string>>, name: string, site: Site): Pieces {
  let at = 0;
  const malformed = (): Fault =>
    Fault.at("syntax", `A \`\${\` in ${name} starts no reference`, site, {
      hint: "Write `${NAME}` or `${NAME:-default}`. To keep it as text, write `\\${`, or put the value in single quotes.",
    });
  const read = (depth: number): Pieces => {
    const pieces: (string | Reference)[] = [];
    let plain = "";
    while (at < text.length && !(depth > 0 && text[at] === "}")) {
      const escaped = text[at] === "\\" ? escapes[text[at + 1] ?? ""] : undefined;
      if (!text.startsWith("${", at)) {
        plain += escaped ?? text[at];
        at += escaped === undefined ? 1 : 2;
        continue;
      }
      OPENING.lastIndex = at;
      const [opening, target = "", sign] = OPENING.exec(text) ?? [];
      if (opening === undefined || depth >= DEEPEST) throw malformed();
      at += opening.length;
      const fallback = sign === "}" ? undefined : read(depth + 1);
      if (fallback && text[at++] !== "}") throw malformed();
      pieces.push(plain, { name: target, ...(fallback && { fallback, refusesEmpty: sign === ":-" }) });
      plain = "";
    }
    return [...pieces, plain];
  };
  return read(0);
}

/**
 * Gives the variables of the files, with references expanded. The real environment wins over the files, and a later
 * file over an earlier one. A reference gives the winning value, except that in `A=${A}` it gives that of an earlier
 * file.
 */
export function expand(
  files: readonly ReadonlyMap<string, Assigned>[],
  env: Readonly<Record<string, string | undefined>>,
  limits: Limits,
): Map<string, string> {
  const known = new Map<Assigned, string>();
  const open: string[] = [];
  const names = new Set(files.flatMap((file) => [...file.keys()]));
  let size = 0;

  const valueOf = (name: string, before = files.length): string | undefined => {
    const real = Object.hasOwn(env, name) ? env[name] : undefined;
    const index = real ? -1 : files.findLastIndex((file, at) => at < before && file.has(name));
    const line = files[index]?.get(name);
    if (!line) return real;
    if (!known.has(line)) {
      const first = before === files.length ? open.indexOf(name) : -1;
      if (first >= 0) {
        const message = `These variables refer to each other: ${[...open.slice(first), name].join(" → ")}`;
        throw Fault.at("cycle", message, line.site, { hint: "Give one of them a value of its own." });
      }
      if (open.push(name) > DEEPEST)
        throw Fault.at("limit", `References lead through more than ${DEEPEST} variables`, line.site);
      known.set(line, join(line.pieces, name, index, line.site));
      open.pop();
    }
    return known.get(line);
  };

  const join = (pieces: Pieces, owner: string, index: number, site: Site): string =>
    pieces
      .map((piece) => {
        if (typeof piece === "string") return piece;
        const { name, fallback, refusesEmpty } = piece;
        const text = valueOf(name, name === owner ? index : undefined);
        if (fallback && (text === undefined || (refusesEmpty && text === "")))
          return join(fallback, owner, index, site);
        if (text === undefined) {
          const others = [...names].filter((other) => other !== owner);
          const hint = didYouMean(name, others) ?? `Set it, or give a default: \`\${${name}:-default}\`.`;
          throw Fault.at("env", `${owner} refers to the variable ${name}, which is not set`, site, { hint });
        }
        // Lines that each repeat the one before would double the text again and again.
        if ((size += text.length) > limits.sourceSize) throw Fault.of(limitError("sourceSize", limits, site));
        return text;
      })
      .join("");

  return new Map([...names].map((name) => [name, valueOf(name) ?? ""]));
}
