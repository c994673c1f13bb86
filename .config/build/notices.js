import fs from "node:fs";
import path from "node:path";

/** The licence of every package that the files belong to. */
export function notices(files) {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const texts = [...folders].sort().map((folder) => {
    const { name, version } = JSON.parse(fs.readFileSync(path.join(folder, "package.json"), "utf8"));
    const found = fs.readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
    if (found.length === 0) throw new Error(`${name} is bundled, but has no licence file`);
    // A file that is itself a bundle has the notices of its own packages beside it.
    const beside = files.filter((file) => path.dirname(file) === folder && fs.existsSync(`${file}.LICENSE.txt`));
    found.push(...beside.map((file) => `${path.basename(file)}.LICENSE.txt`));
    const licences = found.map((file) => fs.readFileSync(path.join(folder, file), "utf8").trim());
    return [`${name} ${version}`, ...licences].join("\n\n");
  });
  return `${["The bundles in this folder contain these packages.", ...texts].join(`\n\n${"-".repeat(80)}\n\n`)}\n`;
}
