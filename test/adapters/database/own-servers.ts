/** Database servers and poolers that a test file starts for itself, on free loopback ports. */
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { onTestFinished, vi } from "vitest";
import { databaseDrivers } from "../../../src/adapters/database/index.js";
import { fromPlain, toPlain } from "../../../src/evaluate/values/plain.js";
import { DEFAULT_LIMITS } from "../../../src/source/limits.js";
import { freePort } from "../../support/servers.js";
import { statement } from "./contract.js";

const DEBIAN = "/usr/lib/postgresql";
const FOLDERS = [
  ...(process.env.PATH ?? "").split(delimiter),
  "/usr/sbin",
  ...(fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin")) : []),
];
export const find = (program: string) =>
  FOLDERS.map((folder) => join(folder, program)).find((path) => fs.existsSync(path));
/** None of them runs as root. */
const OWNER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

export const connect = (url: string, limits = {}) =>
  databaseDrivers.locate(url, ".").open({ limits: { ...DEFAULT_LIMITS, ...limits } });

/** Open until the current test ends. */
export function open(url: string, limits = {}) {
  const database = connect(url, limits);
  onTestFinished(() => database.close());
  return database;
}

export const write = async (target, sql: string, options = {}) =>
  toPlain(fromPlain((await target.query(statement(sql, [], options))).rows)) as unknown[][];
export const read = (target, sql: string, options = {}) => write(target, sql, { readOnly: true, ...options });

/** Runs statements on a connection of their own. */
export async function administer(url: string, ...statements: string[]): Promise<void> {
  const database = connect(url);
  try {
    for (const sql of statements) await write(database, sql);
  } finally {
    await database.close();
  }
}

/** A folder, and the processes that work in it. */
export class OwnServers {
  readonly folder = fs.mkdtempSync(join(tmpdir(), "tusk-servers-"));
  private readonly options = { ...OWNER, cwd: this.folder };
  private readonly started: { child: ChildProcess; signal: NodeJS.Signals; exited: Promise<unknown> }[] = [];

  constructor() {
    if (OWNER.uid) fs.chownSync(this.folder, OWNER.uid, OWNER.gid);
  }

  async run(program: string, args: string): Promise<void> {
    await promisify(execFile)(find(program), args.split(" "), this.options);
  }

  /** Resolves once `url` answers. */
  async start(program: string, args: string, url: string): Promise<string> {
    const child = spawn(find(program), args.split(" "), { ...this.options, stdio: "ignore" });
    // PostgreSQL has to end its own children, and with SIGTERM would wait for its clients to leave.
    this.started.push({ child, signal: program === "postgres" ? "SIGINT" : "SIGKILL", exited: once(child, "exit") });
    await vi.waitFor(() => administer(url, "SELECT 1"), { timeout: 60_000, interval: 100 });
    return url;
  }

  /** Gives the URL of its administrator. */
  async server(dialect: "postgres" | "mysql", name = "data"): Promise<string> {
    const data = join(this.folder, name);
    if (dialect === "postgres") {
      await this.run("initdb", `-D ${data} -U postgres -A trust -E UTF8 --no-sync`);
      const port = await freePort();
      const args = `-D ${data} -p ${port} -h 127.0.0.1 -k ${this.folder} -F`;
      return this.start("postgres", args, `postgres://postgres@127.0.0.1:${port}/postgres`);
    }
    const common = `--no-defaults --datadir=${data} --innodb-log-file-size=4M --tmpdir=${data}`;
    await this.run("mariadb-install-db", `${common} --skip-test-db --auth-root-authentication-method=normal`);
    const port = await freePort();
    const args = `${common} --port=${port} --bind-address=127.0.0.1 --socket=${data}/socket`;
    return this.start("mariadbd", args, `mysql://root@127.0.0.1:${port}/mysql`);
  }

  async clear(): Promise<void> {
    for (const { child, signal } of this.started) child.kill(signal);
    await Promise.all(this.started.map(({ exited }) => exited));
    fs.rmSync(this.folder, { recursive: true });
  }
}
