import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { inspect } from "node:util";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { defineOperator, loadFile, loadString, loadStringSync } from "../../src/index.js";
import { readEnvelope, writeEnvelope } from "../../src/operators/age/format.js";
import { age } from "../../src/operators/age/keys.js";
import { withGrowingLimit } from "../support/clock.js";
import { folderWith, ROOT } from "../support/folder.js";
import { readBlocks } from "../support/markdown.js";
import { describeIf } from "../support/servers.js";
import { tusk } from "../support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

const failureOf = (loading: Promise<unknown>): Promise<string> =>
  loading.then(
    () => "it loaded",
    (thrown: unknown) => inspect(thrown, { depth: null }),
  );

async function keyPair(): Promise<{ key: string; recipient: string }> {
  const key = await age().generateX25519Identity();
  return { key, recipient: await age().identityToRecipient(key) };
}

const opened = (value: string, env: Record<string, string>): Promise<unknown> =>
  loadString(`a: @decrypt(${JSON.stringify(value)})`, { env });

describe("defineOperator", () => {
  test("`secret: true` marks the result, at once or later", () => {
    const cwd = folderWith({
      "main.tsk": 'a: @now_()\nb: "x${@later().user}"',
      "plugin.mjs": `import { defineOperator } from ${JSON.stringify(path.join(ROOT, "dist/index.mjs"))};
        export default { operators: [
          defineOperator({ name: "now_", secret: true, run: () => "hunter2" }),
          defineOperator({ name: "later", secret: true, run: async () => ({ user: "hunter2" }) }),
        ] };`,
    });
    const { stdout, stderr } = tusk(["parse", "main.tsk", "--plugin", "./plugin.mjs"], { cwd });
    expect(stderr).not.toContain("hunter2");
    expect(JSON.parse(stdout)).toEqual({ a: "[secret]", b: "[secret]" });
  });

  test.each([() => JSON.parse("hunter2"), async () => JSON.parse("hunter2")])("hides what it throws", async (run) => {
    const operators = [defineOperator({ name: "vault", secret: true, run })];
    const failure = await failureOf(loadString("a: @vault()", { operators }));
    expect(failure).toContain("`@vault` failed");
    expect(failure).not.toContain("hunter2");
  });

  test("warns of an unknown field, and works", () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const definition = { name: "one", secrets: true, run: () => 1 };
    expect(loadStringSync("a: @one()", { operators: [defineOperator(definition)] })).toEqual({ a: 1 });
    expect(warn.mock.calls).toEqual([[expect.stringContaining("Did you mean `secret`?"), "TuskWarning"]]);
  });
});

describe("@secret.command", () => {
  const options = { allow: { run: ["sh", "absent-program"] }, env: { PATH: process.env.PATH, HELD: "hunter2" } };

  test.each([
    ['["sh", "-c", "printenv HELD; printenv HELD >&2; exit 3"]', "ended with exit code 3"],

    ['["sh", "-c", "yes `printenv HELD`"]', "printed more than 1 MB"],
    ['["sh", "-c", "printenv HELD; printf \'\\\\377\'"]', "not UTF-8"],
    ['["sh", "-c", "printenv HELD >&2"]', "printed nothing"],
    ['["absent-program", @env.secure("HELD")]', "was not found"],
    ['[@env.secure("HELD")]', "may not run"],
  ])("%s fails without the secret", async (args, problem) => {
    const failure = await failureOf(loadString(`a: @secret.command(${args})`, options));
    expect(failure).toContain(problem);
    expect(failure).not.toContain("hunter2");
  });

  test("a program that prints the secret and does not end fails without it", () =>
    withGrowingLimit(async (seconds) => {
      const mark = path.join(folderWith(), "printed");
      const args = `["sh", "-c", "printenv HELD; touch ${mark}; sleep 60"], timeout: ${seconds}`;
      const failure = await failureOf(loadString(`a: @secret.command(${args})`, options));
      expect(failure).toContain(`did not end within ${seconds} s`);
      expect(failure).not.toContain("hunter2");
      return fs.existsSync(mark);
    }));

  test("neither `check` nor a synchronous load starts the program", () => {
    const cwd = folderWith({ "main.tsk": 'a: @secret.command(["sh", "-c", "touch ran; echo x"])' });
    expect(tusk(["check", "--strict", "main.tsk"], { cwd }).status).toBe(0);
    const text = `a: @secret.command(["sh", "-c", "touch ${cwd}/ran"])`;
    expect(() => loadStringSync(text, options)).toThrow("synchronous load");
    expect(fs.readdirSync(cwd)).toEqual(["main.tsk"]);
  });

  const page = fs.readFileSync(path.join(ROOT, "docs/secrets.md"), "utf8");
  test.each(["vault", "op", "aws", "sops"])("the recipe for %s runs against a stand-in", async (program) => {
    const recipe = readBlocks(page).find(({ marks }) => marks.file === `${program}.tsk`);
    const folder = folderWith({ "main.tsk": recipe?.text ?? "" });
    const output = program === "aws" ? '{"password": "hunter2"}' : "hunter2";
    fs.writeFileSync(path.join(folder, program), `#!/bin/sh\necho '${output}'\n`, { mode: 0o755 });
    const loading = loadFile(path.join(folder, "main.tsk"), { allow: { run: [program] }, env: { PATH: folder } });
    expect(await loading).toEqual({ password: "hunter2" });
  });
});

describe("values encrypted to a public key", () => {
  test("keygen writes a private file, and never overwrites", () => {
    const cwd = folderWith();
    const { stdout, stderr } = tusk(["keygen"], { cwd });
    const file = path.join(cwd, "tusk.key");
    const content = fs.readFileSync(file, "utf8");
    expect(content).toContain(`# public key: ${stdout}AGE-SECRET-KEY-1`);
    expect(stdout + stderr).not.toContain("AGE-SECRET");
    expect(fs.statSync(file).mode & 0o777).toBe(0o600);
    expect(tusk(["keygen"], { cwd })).toMatchObject({ status: 1, stdout: "" });
    expect(fs.readFileSync(file, "utf8")).toBe(content);
  });

  test("each recipient can decrypt, with a variable or a key file", async () => {
    const [one, two, other] = await Promise.all([keyPair(), keyPair(), keyPair()]);
    const cwd = folderWith({ team: `# Ana\n${two.recipient}\n`, keys: `# old\n${other.key}\r\n${two.key}\n` });
    const { stdout } = tusk(["encrypt", "-r", one.recipient, "-R", "team"], { cwd, input: " é\n😀\n" });
    expect(await opened(stdout, { TUSK_AGE_KEY: one.key })).toEqual({ a: " é\n😀" });
    expect(await opened(stdout, { TUSK_AGE_KEY_FILE: path.join(cwd, "keys") })).toEqual({ a: " é\n😀" });
    for (const key of [other.key, one.key.slice(0, -1)]) {
      const failure = await failureOf(opened(stdout, { TUSK_AGE_KEY: key }));
      expect(failure).toContain(`${one.recipient.slice(0, 12)}… or ${two.recipient.slice(0, 12)}…`);
      expect(failure).not.toContain(key.slice(16, 40));
    }
    const text = `a: @decrypt(${JSON.stringify(stdout)})`;
    expect(() => loadStringSync(text, { env: { TUSK_AGE_KEY: one.key } })).toThrow("synchronous load");
  });

  test("encrypt refuses a private key without showing it, and empty input", async () => {
    const { key, recipient } = await keyPair();
    const { status, stderr } = tusk(["encrypt", "-r", key], { input: "x" });
    expect([status, stderr.includes("holds a private key"), stderr.includes(key)]).toEqual([2, true, false]);
    expect(tusk(["encrypt", "-r", recipient], { input: "\n" })).toMatchObject({ status: 1, stdout: "" });
  });

  test("a change of any character shows without a key, and a forged value with one", async () => {
    const { key, recipient } = await keyPair();
    const encrypter = new (age().Encrypter)();
    encrypter.addRecipient(recipient);
    const file = await encrypter.encrypt("hunter2");
    const value = writeEnvelope(file, [recipient]);
    for (let at = 0; at < value.length; at++) {
      const changed = value.slice(0, at) + (value[at] === "a" ? "b" : "a") + value.slice(at + 1);
      expect([readEnvelope(changed), readEnvelope(value.slice(0, at))]).toEqual(["damaged", "damaged"]);
    }
    const forged = writeEnvelope(
      file.map((byte, at) => (at === file.length - 1 ? byte ^ 1 : byte)),
      [recipient],
    );
    await expect(opened(forged, { TUSK_AGE_KEY: key })).rejects.toThrow("damaged");
  });
});

describeIf(spawnSync("age", ["--version"]).status === 0, "age")("the age program", () => {
  test("decrypts what we encrypt, with our key file", () => {
    const cwd = folderWith();
    const recipient = tusk(["keygen"], { cwd }).stdout.trim();
    const ours = (...flags: string[]): string =>
      tusk(["encrypt", "-r", recipient, ...flags], { input: "é😀\n" }).stdout;
    const theirs = (input: string | Buffer): string =>
      String(execFileSync("age", ["-d", "-i", "tusk.key"], { cwd, input }));
    expect(theirs(Buffer.from(ours().split(":")[5] ?? "", "base64"))).toBe("é😀");
    expect(theirs(ours("--armor", "--exact"))).toBe("é😀\n");
  });

  test("encrypts what we decrypt, with its key file", async () => {
    const file = path.join(folderWith(), "key.txt");
    execFileSync("age-keygen", ["-o", file], { stdio: "ignore" });
    const recipient = String(execFileSync("age-keygen", ["-y", file])).trim();
    const input = "é😀\n".repeat(10_000);
    const theirs = (...flags: string[]): Buffer => execFileSync("age", ["-r", recipient, ...flags], { input });
    const armored = String(theirs("-a"));
    for (const value of [theirs().toString("base64"), armored, armored.replaceAll("\n", "\r\n  ")])
      expect(await opened(value, { TUSK_AGE_KEY_FILE: file })).toEqual({ a: input });
  });
});

test.each([
  ["short-but-varied", true],
  ["0101101001011010010111", true],
  ["Tr0ub4dor&3Tr0ub4dor&3", true],
  ["3f9a1c0e7b5d48e2a6c1f09b7d3e5a84", false],
])("the TUSK_KEY %s warns: %s", (TUSK_KEY, warns) => {
  const onWarning = vi.fn();
  loadStringSync("a: @encrypt(1)\nb: @encrypt(2)", { env: { TUSK_KEY }, onWarning });
  expect(onWarning).toHaveBeenCalledTimes(warns ? 1 : 0);
});
