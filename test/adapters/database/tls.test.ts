/** Each server is started here, with a password, and a certificate for 127.0.0.1 and no other name. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { databaseDrivers } from "../../../src/adapters/database/index.js";
import { DEFAULT_LIMITS } from "../../../src/source/limits.js";
import { describeIf, freePort } from "../../support/servers.js";
import { statement } from "./contract.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 120_000 });

const DEBIAN = "/usr/lib/postgresql";
const FOLDERS = [
  ...(process.env.PATH ?? "").split(delimiter),
  "/usr/sbin",
  ...(fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin")) : []),
];
const find = (program) => FOLDERS.map((folder) => join(folder, program)).find((path) => fs.existsSync(path));
/** Neither server runs as root. */
const OWNER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

const PASSWORD = "p@ss/w#rd%é";

const SERVERS = {
  postgres: {
    program: "postgres",
    prepare: (run) => run("initdb", "-D data -U tusk -A scram-sha-256 --pwfile=password --no-sync"),
    args: (folder, port) =>
      `-D data -p ${port} -h 127.0.0.1 -k ${folder} -c ssl=on -c ssl_cert_file=../cert.pem -c ssl_key_file=../key.pem`,
    database: "postgres",
    id: "SELECT pg_backend_pid()",
    socket: (folder) => folder,
    cipher: "SELECT cipher FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
  },
  mysql: {
    program: "mariadbd",
    prepare: (run, folder) =>
      run("mariadb-install-db", `--no-defaults --datadir=${folder}/data --skip-test-db --innodb-log-file-size=4M`),
    args: (folder, port) =>
      `--no-defaults --datadir=${folder}/data --port=${port} --bind-address=127.0.0.1 --socket=${folder}/socket ` +
      `--init-file=${folder}/user.sql --innodb-log-file-size=4M --ssl-cert=${folder}/cert.pem --ssl-key=${folder}/key.pem`,
    database: "",
    id: "SELECT CONNECTION_ID()",
    socket: (folder) => `${folder}/socket`,
    cipher: "SHOW SESSION STATUS LIKE 'Ssl_cipher'",
  },
};

for (const [dialect, server] of Object.entries(SERVERS)) {
  describeIf(Boolean(find(server.program) && find("openssl")), `${server.program} or openssl`)(
    `TLS to ${dialect}`,
    () => {
      let folder, port, child, exited;

      /** The cipher that the server sees, or why there is no connection. */
      async function cipher(query, host = "127.0.0.1", password = PASSWORD) {
        const url = `${dialect}://tusk:${encodeURIComponent(password)}@${host}:${port}/${server.database}?${query}`;
        const database = databaseDrivers.locate(url, folder).open({ limits: DEFAULT_LIMITS });
        try {
          const id = async () => (await database.query(statement(server.id))).rows;
          expect(await id(), "the connection outlives its reset").toEqual(await id());
          return (await database.query(statement(server.cipher))).rows[0].at(-1) || "plain";
        } catch (error) {
          return `refused: ${(error.details?.cause ?? error).message}`;
        } finally {
          await database.close();
        }
      }

      beforeAll(async () => {
        folder = fs.mkdtempSync(join(tmpdir(), "tusk-tls-"));
        if (OWNER.uid) fs.chownSync(folder, OWNER.uid, OWNER.gid);
        const options = { ...OWNER, cwd: folder, stdio: "ignore" } as const;
        const run = (program, args) => execFileSync(find(program), args.split(" "), options);
        const subject = "-subj /CN=tusk-test -addext subjectAltName=IP:127.0.0.1";
        run("openssl", `req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem ${subject}`);
        fs.chmodSync(join(folder, "key.pem"), 0o600);
        fs.writeFileSync(join(folder, "password"), PASSWORD);
        fs.writeFileSync(join(folder, "user.sql"), `SET NAMES utf8mb4;\nCREATE USER tusk IDENTIFIED BY '${PASSWORD}';`);
        server.prepare(run, folder);
        port = await freePort();
        child = spawn(find(server.program), server.args(folder, port).split(" "), options);
        exited = once(child, "exit");
        await vi.waitUntil(async () => (await cipher("")) === "plain", { timeout: 40_000, interval: 200 });
      });
      afterAll(async () => {
        child?.kill();
        await exited;
        fs.rmSync(folder, { recursive: true });
      });

      test.each([
        ["sslmode=require", "127.0.0.1", /^refused.*self.signed/],
        ["ssl=true", "127.0.0.1", /^refused.*self.signed/],
        ["sslrootcert=cert.pem", "127.0.0.1", /^(TLS|ECDHE)/],
        ["sslmode=require&sslrootcert=cert.pem", "localhost", /^refused.*does not match/],
        ["sslmode=verify-ca&sslrootcert=cert.pem", "localhost", /^(TLS|ECDHE)/],
        ["sslmode=no-verify", "localhost", /^(TLS|ECDHE)/],
        ["sslmode=disable", "127.0.0.1", /^plain/],
      ])("%s at %s", async (query, host, outcome) => expect(await cipher(query, host)).toMatch(outcome));

      test("a wrong password is refused", async () => {
        expect(await cipher("sslrootcert=cert.pem", "127.0.0.1", "hunter2")).toMatch(/^refused(?!.*hunter2).*password/);
      });

      test("a Unix socket needs none", async () => expect(await cipher(`host=${server.socket(folder)}`)).toBe("plain"));
    },
  );
}
