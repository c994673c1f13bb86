import { defineConfig } from "vitest/config";

/** The source loads some of its own modules with `require`, which in a test would look for JavaScript on disk. */
const requireAsImport = {
  name: "require-as-import",
  enforce: "pre",
  transform(code, file) {
    if (!/\/src\/(?!start\/)/.test(file)) return undefined;
    const paths = [];
    const text = code.replace(/require\(("\.[^"]+\.js")\)/g, (_, path) => `required${paths.push(path) - 1}`);
    const imports = paths.map((path, index) => `import * as required${index} from ${path};`);
    return paths.length === 0 ? undefined : { code: imports.join("") + text, map: null };
  },
};

/** These need no server, no browser and no registry. */
const LANGUAGE = [
  "test/{conformance,grammar,imports,textmate}.test.ts",
  "test/{syntax,resolve,output}/*.test.ts",
  "test/evaluate/{both-ways,compact,host,waiting}.test.ts",
  "test/load/{library,explain}.test.ts",
  "test/operators/{pure.test.ts,validate/*.test.ts}",
  "test/tooling/{analysis,rules}.test.ts",
];
const PACKAGE = ["test/package/*.test.ts"];

const project = (name, test) => ({ extends: true, test: { name, ...test } });

export default defineConfig({
  plugins: [requireAsImport],
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: "100%",
    projects: [
      project("language", { include: LANGUAGE, isolate: false }),
      project("product", { include: ["test/**/*.test.ts"], exclude: [...LANGUAGE, "test/package/**"] }),
      project("package", { include: PACKAGE, globalSetup: "test/package/set-up.ts", testTimeout: 300_000 }),
    ],
  },
});
