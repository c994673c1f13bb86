import { basename } from "node:path";

/** The names of each format's files. The first that fits wins, so `.env.json` is JSON. */
const NAMES = {
  json: /\.json[c5]?$/,
  yaml: /\.ya?ml$/,
  toml: /\.toml$/,
  ini: /\.(?:ini|cfg|cnf)$/,
  properties: /\.properties$/,
  env: /^\.env(?:[._-]|$)|\.env$/,
};

export type SourceFormat = keyof typeof NAMES;
export const SOURCE_FORMATS = Object.keys(NAMES) as SourceFormat[];

export function formatOfFile(path: string): SourceFormat | undefined {
  const name = basename(path)
    .toLowerCase()
    .replace(/\.(?:example|sample|dist|template)$/, "");
  return SOURCE_FORMATS.find((format) => NAMES[format].test(name));
}
