export interface Block {
  language: string;
  /** What follows the language: `fragment` has the value "", and `file=a.tsk` the value "a.tsk". */
  marks: Record<string, string | undefined>;
  text: string;
  line: number;
  /** Only blank lines stand between the block before and this one. */
  adjoins: boolean;
}

export function readBlocks(page: string): Block[] {
  let end = -1;
  return [...page.matchAll(/^( *)(`{3,})([^`\n]*)\n(.*?)^\1\2$/gms)].map((match) => {
    const [whole, indent = "", , info = "", text = ""] = match;
    const [language = "", ...words] = info.trim().split(/\s+/);
    const adjoins = end >= 0 && page.slice(end, match.index).trim() === "";
    end = match.index + whole.length;
    return {
      language,
      marks: Object.fromEntries(words.map((word) => [word.split("=")[0], word.split("=")[1] ?? ""])),
      text: text.replace(new RegExp(`^${indent}`, "gm"), ""),
      line: page.slice(0, match.index).split("\n").length,
      adjoins,
    };
  });
}
