/** Times the built command, under a 1 GB heap, on inputs past each limit and on large inputs below them. */
import { spawnSync } from "node:child_process";
import path from "node:path";
import { withFiles } from "./inputs.js";

const TUSK = path.join(import.meta.dirname, "../../bin/tusk.js");
const MANY = 100_000;

const lines = (count, line) => `${Array.from({ length: count }, (_, i) => line(i)).join("\n")}\n`;
const nested = (open, inner, close) => open.repeat(MANY) + inner + close.repeat(MANY);
const doubled = (first, next, result = "@@", count = 80) =>
  `$a0: ${first}\n${lines(count, (i) => `$a${i + 1}: ${next.replaceAll("@@", `@a${i}`)}`)}` +
  `r: ${result.replaceAll("@@", `@a${count}`)}`;
const looped = (first, next) =>
  `$f: () => {\nv: ${first}\nfor (i in @range(1, 80)) { v = ${next} }\nreturn v\n}\nr: @f()`;
const branching = (body) => `$f: n => n == 0 ? 1 : ${body}\nr: @f(100)`;
const importing = (text, count) =>
  Object.fromEntries(
    Array.from({ length: count + 1 }, (_, i) => [`${i}.tsk`, i < count ? text(`@import("${i + 1}.tsk")`) : "x: 1"]),
  );
const wide = doubled('@string.repeat("x", 1000)', "{ x: @@, y: @@ }", "@@", 20);

/** The limit, the case, its text (or files, or a function that gives either), and the commands that must refuse it (`parse`). */
const PAST = [
  ...Object.entries({
    lists: `a: ${nested("[", "1", "]")}`,
    objects: `a: ${nested("{ a: ", "1", " }")}`,
    blocks: nested("a {\n", "b: 1\n", "}\n"),
    "angle blocks": nested("a >\n", "b: 1\n", "<\n"),
    indentation: () => lines(3000, (i) => `${" ".repeat(i)}a:`),
    dashes: () => `a:\n${lines(3000, (i) => `${" ".repeat(2 * i)}- a:`)}`,
    parentheses: `a: ${nested("(", "1", ")")}`,
    calls: `a: ${nested("@abs(", "1", ")")}`,
    indexes: `a: ${nested("@b[", "1", "]")}`,
    "dotted keys": `${"a.".repeat(MANY)}a: 1`,
    sections: `[${"a.".repeat(MANY)}a]`,
    interpolations: `a: ${nested('"${', "1", '}"')}`,
    negations: `a: ${"!".repeat(MANY)}true`,
    conditionals: `a: ${nested("true ? ", "1", " : 2")}`,
    functions: `a: ${"x => ".repeat(MANY)}1`,
    branches: nested("if (true) {\n", "a: 1\n", "}\n"),
  }).map(([name, text]) => ["nesting", name, text, ["parse", "check", "fmt"]]),
  ["nesting", "references", doubled("[]", "[@@]", "@@", MANY)],
  ["nesting", "JSON", { "main.tsk": '@import("a.json")', "a.json": nested('{"a":', "1", "}") }, ["parse", "check"]],
  ["nesting", "YAML", { "main.tsk": '@import("a.yaml")', "a.yaml": nested("{a: ", "1", "}") }, ["parse", "check"]],
  [
    "nesting",
    "TOML",
    { "main.tsk": '@import("a.toml")', "a.toml": `a = ${nested("[", "1", "]")}` },
    ["parse", "check"],
  ],
  ["sourceSize", "65 MB", () => "a: 1\n".repeat(13 << 20), ["parse", "check", "fmt"]],
  ["importDepth", "100 files", importing((next) => next, 100), ["parse", "check"]],
  ["stringSize", "sums", doubled('"x"', "@@ + @@")],
  ["stringSize", "interpolations", doubled('"é☃"', '"${@@}${@@}"')],
  ["stringSize", "@join", doubled('"x"', '@join([@@, @@], "")')],
  ["steps", "@string.replace", doubled('"x"', '@string.replace(@@, "x", "xx")')],
  ["stringSize", "@json.stringify", doubled("[1]", "[@@, @@]", "@json.stringify(@@)")],
  ["stringSize", "@string.repeat", 'r: @string.repeat("x", 1e12)'],
  ["stringSize", "a function", looped('"x"', "v + v")],
  ["listItems", "sums", doubled("[1]", "@@ + @@")],
  ["listItems", "spreads", doubled("[1]", "[...@@, ...@@]")],
  ["listItems", "lists", doubled("[1]", "[@@, @@]"), ["parse", "parse --format yaml"]],
  ["listItems", "objects", doubled("{}", "{ x: @@, y: @@ }"), ["parse", "parse --format env"]],
  ["steps", "@array.flatten", doubled("[1]", "@array.flatten([@@, @@])")],
  ["listItems", "@split", 'r: @split(@string.repeat("x,", 3e7), ",")'],
  ["listItems", "@range", "r: @range(1, 1e15)"],
  ["listItems", "a function", looped("1", "{ x: v, y: v }")],
  ["outputSize", "objects", wide, ["json", "yaml", "toml", "env", "tsk"].map((format) => `parse --format ${format}`)],
  [
    "outputSize",
    "small objects",
    doubled("1", "{ x: @@, y: @@ }", "@@", 23),
    ["json", "yaml", "toml", "env", "tsk"].map((format) => `parse --format ${format}`),
  ],
  ["outputSize", "types", doubled("1", "{ x: @@, y: @@ }"), ["types"]],
  ["callDepth", "recursion", "$f: n => [f(n), f(n)]\nr: @f(1)"],
  ["steps", "branching sums", branching("f(n - 1) + f(n - 1)")],
  ["steps", "branching lists", branching("[f(n - 1), f(n - 1)]")],
  ["steps", "branching objects", branching("{ a: f(n - 1), b: f(n - 1) }")],
  ["steps", "branching callbacks", branching("@sum(@map([1, 2], f(n - 1)))")],
  ["steps", "caught errors", "r: @map(@range(1, 9e6), @try(1 / 0, 1))"],
  ["steps", "loops", "$l: @range(1, 1e5)\nfor (a in @l) { for (b in @l) { c: 1 } }"],
  ["steps", "ranges in a range", "r: @map(@range(1, 1e5), @range(1, 9e6))"],
  ["memory", "objects in a range", "r: @map(@range(1, 9e6), { a: item })"],
  ["memory", "strings in a range", '$s: @string.repeat("x", 6e7)\nr: @map(@range(1, 1e5), @upper(@s))'],
  ["listItems", "@merge", doubled("{}", "{ x: @@, y: @@ }", "@merge(@@, @@)")],
  ["steps", "@array.unique", "$l: @range(1, 5e6)\nr: @map(@range(1, 100), @len(@array.unique(@l)))"],
  ["steps", "imports that double", importing((next) => `a { ${next} }\nb { ${next} }`, 40), ["parse", "check"]],
  ["steps", "blocks that copy the last", `o { n: 0 }\n${lines(20_000, (i) => `o { ...@o, k${i}: @n + 1 }`)}`],
];

/** The case, and its text or files. Each goes through `parse`, `check` and `fmt`. */
const BELOW = Object.entries({
  "references forwards": () => `${lines(MANY, (i) => `a${i}: @a${i + 1}`)}a${MANY}: 1`,
  "references backwards": () => `a0: 1\n${lines(MANY, (i) => `a${i + 1}: @a${i} + 1`)}`,
  "references through blocks": () => `${lines(MANY, (i) => `a${i} { x: @a${i + 1}.x }`)}a${MANY} { x: 1 }`,
  "references in strings": () => `${lines(MANY, (i) => `a${i}: "\${a${i + 1}}"`)}a${MANY}: 1`,
  "a cycle": () => `${lines(MANY, (i) => `a${i}: @a${i + 1}`)}a${MANY}: @a0`,
  "list appends": () => `a: []\n${lines(MANY, () => "a: @a + [1]")}`,
  "string appends": () => `a: ""\n${lines(MANY, () => 'a: @a + "x"')}`,
  "blocks that read a key": () => `o { n: 0 }\n${lines(MANY, () => "o { n: @o.n + 1 }")}`,
  "blocks that read the last": () => `o { n: 0 }\n${lines(20_000, () => "o { size: @len(@o) }")}`,
  "blocks that spread the last": () => `o { n: 0 }\n${lines(20_000, (i) => `o { ...@o, k${i}: 1 }`)}`,
  "in and out of branches": () => `f: true\n${lines(20_000, (i) => `a: ${i}\nif (@f) { a: ${i} }`)}`,
  branches: () => `a: 0\n${lines(20_000, () => 'if (@env("X") != "y") { a: @a + 1 }')}`,
  sums: `a: 1${" + 1".repeat(MANY)}`,
  "sums of lists": `a: [1]${" + [1]".repeat(MANY)}`,
  fallbacks: `a: null${" ?? null".repeat(MANY)}`,
  conditionals: `a: ${"false ? 1 : ".repeat(MANY)}2`,
  "else if": `${"if (false) { a: 1 } else ".repeat(MANY)}{ a: 2 }`,
  methods: `a: "x"${".trim()".repeat(MANY)}`,
  keys: `b: null\na: @b${"?.c".repeat(MANY)}`,
  layers: () => ({
    "main.tsk": `n: 0\n${lines(5000, (i) => `@import("${i}.tsk")`)}`,
    ...Object.fromEntries(Array.from({ length: 5000 }, (_, i) => [`${i}.tsk`, `n: @n + 1\nb { k${i}: 1 }`])),
  }),
  "duplicate keys": () => lines(20_000, (i) => `a: ${i}`),
  "warnings on one line": () => `a: "${lines(20_000, (i) => `$k${i}`).replaceAll("\n", " ")}"`,
  "unknown names": () => lines(20_000, (i) => `key${i}: @kye${i}`),
  "unknown keys": () => `b {\n${lines(20_000, (i) => `key${i}: @b.kye${i}`)}}`,
  "unknown operators": () => lines(20_000, (i) => `key${i}: @kye${i}()`),
  "syntax errors": () => lines(20_000, (i) => `key${i}: @a + * 2`),
  "stray brackets": () => lines(20_000, () => "}"),
  "unclosed strings": () => lines(20_000, (i) => `key${i}: 'a`),
});

/** Gives the seconds that the command took, and what it said. Throws if it crashed, or did not end. */
function run(command, input) {
  const made = typeof input === "function" ? input() : input;
  return withFiles((write) => {
    const files = Object.entries(typeof made === "string" ? { "main.tsk": made } : made);
    const [main] = files.map(([name, text]) => write(name, text));
    const start = performance.now();
    const { status, signal, stdout, stderr } = spawnSync(
      process.execPath,
      ["--max-old-space-size=1024", TUSK, ...command.split(" "), main],
      { env: {}, encoding: "utf8", maxBuffer: Infinity, timeout: 120_000 },
    );
    if (signal || status > 1 || /^\s+at /m.test(stderr)) throw new Error(`${command} ended with ${signal ?? stderr}`);
    return { seconds: (performance.now() - start) / 1000, said: command === "check" ? stdout : stderr };
  });
}

/** The name of the limit in a located `limit` error. */
function limitIn(said) {
  return /:\d+:\d+: error\[limit\]: .*?(\w+)(?:` limit| than Node's heap)/.exec(said)?.[1];
}

/** Prints each case with its times, and then the slowest. */
function table(title, cases) {
  console.log(`\n${title}`);
  let slowest = { seconds: 0 };
  for (const [limit, name, input, commands = ["parse"]] of cases) {
    const label = limit ? `${limit}: ${name}` : name;
    const times = commands.map((command) => {
      const { seconds, said } = run(command, input);
      if (limitIn(said) !== limit) throw new Error(`${label}: ${command} said ${said.slice(0, 300) || "nothing"}`);
      if (seconds > slowest.seconds) slowest = { seconds, label, command };
      return `${command.split(" ").at(-1)} ${seconds.toFixed(1)} s`;
    });
    console.log(`  ${label.padEnd(36)}${times.join(", ")}`);
  }
  console.log(`  The slowest takes ${slowest.seconds.toFixed(1)} s (${slowest.label}, ${slowest.command}).`);
}

export function limits() {
  table("Past a limit: the time until the error, with a 1 GB heap", PAST);
  table(
    "Below the limits: long chains and many diagnostics",
    BELOW.map(([name, input]) => [undefined, name, input, ["parse", "check", "fmt"]]),
  );
}
