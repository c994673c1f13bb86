/** Keeps text from a request from sending a visitor to another site. */
import type { Call } from "../../evaluate/host/operator.js";
import { isDict, isList, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Source } from "../../source/source.js";
import { type Exchange, HttpRefusal } from "../directive.js";
import { percentEncode } from "./responses.js";

const ADDRESS = /\bhttps?:\/\/[^\s"'`/?#$\\]+/gi;

/** The origins that a document names: in its text, or in a value that it loaded. */
export class NamedOrigins {
  private loaded: Set<string> | undefined;
  private readonly written = new Map<Source, Set<string>>();

  constructor(private readonly document: Value) {}

  has(origin: string, { source }: Call): boolean {
    if (!this.written.has(source)) this.written.set(source, originsIn([source.text]));
    return this.written.get(source)?.has(origin) || (this.loaded ??= originsIn(textsIn(this.document))).has(origin);
  }
}

function textsIn(root: Value): string[] {
  const values = new Set([root]);
  for (const value of values) {
    if (isList(value) || isDict(value)) for (const item of value.values()) values.add(unwrap(item));
  }
  return [...values].filter((value) => typeof value === "string");
}

function originsIn(texts: readonly string[]): Set<string> {
  const addresses = texts.flatMap((text) => text.match(ADDRESS) ?? []);
  return new Set(addresses.flatMap((address) => URL.parse(address)?.origin ?? []));
}

/** The `Location` for a target. Browsers read a backslash as a slash and drop line ends, so those are encoded. */
export function locationOf(target: string, { url }: Exchange, mayLeaveFor: (origin: string) => boolean): string {
  const location = percentEncode(target, /[^!-[\]-~]+/g);
  const resolved = URL.parse(location, url.href);
  const isWeb = resolved?.protocol === "http:" || resolved?.protocol === "https:";
  // `http:host` is a path on a page of that scheme, and a host on any other.
  const isAmbiguous = /^https?:(?!\/\/)/i.test(location);
  if (isWeb && !isAmbiguous && (resolved.host === url.host || mayLeaveFor(resolved.origin))) return location;
  throw new HttpRefusal(400, "The redirect would leave this site.");
}
