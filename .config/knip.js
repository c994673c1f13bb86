/** Finds the files and exports of `src/` that nothing uses. knip adds the tests and the scripts of package.json itself. */
import fs from "node:fs";
import path from "node:path";

/** knip cannot tell which exports are read from a module that `onFirstUse` requires, so such a module counts as an entry. */
const required = fs
  .readdirSync("src", { recursive: true })
  .filter((file) => file.endsWith(".ts"))
  .flatMap((file) =>
    [...fs.readFileSync(path.join("src", file), "utf8").matchAll(/require\("(\.[^"]+)\.js"\)/g)].map(([, target]) =>
      path.posix.join("src", file.replaceAll(path.sep, "/"), "..", `${target}.ts`),
    ),
  );

export default {
  entry: [
    "src/{index,server/index,cli/main,source/packages}.ts",
    "src/start/{command,code-cache,warm-up}.ts",
    "src/adapters/{database/sqlite-child,javascript/engine}.ts",
    "src/operators/serving/bcrypt-program.ts",
    "test/**/*.{ts,js}",
    ...new Set(required),
  ],
  project: ["src/**/*.ts", "test/**/*.{ts,js}", "!test/package/tools"],
  include: ["files", "exports", "types", "duplicates"],
};
