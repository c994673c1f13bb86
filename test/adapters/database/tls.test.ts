/** Each server is started here, with a password, and a certificate for 127.0.0.1 and no other name. */
import fs from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { databaseDrivers } from "../../../src/adapters/database/index.js";
import { DEFAULT_LIMITS } from "../../../src/source/limits.js";
import { describeIf, freePort } from "../../support/servers.js";
import { statement } from "./contract.js";
import { administer, find, OwnServers } from "./own-servers.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 120_000 });

const PASSWORD = "p@ss/w#rd%é";

const SERVERS = {
  postgres: {
    program: "postgres",
    prepare: async (run, folder) => {
      await run("initdb", "-D data -U tusk -A scram-sha-256 --pwfile=password --no-sync");
      const rules = join(folder, "data/pg_hba.conf");
      const weaker = ["password", "trust"].map((method) => `host all by_${method} 127.0.0.1/32 ${method}\n`);
      fs.writeFileSync(rules, weaker.join("") + fs.readFileSync(rules, "utf8"));
    },
    users: ["password", "trust"].map((method) => `CREATE ROLE by_${method} LOGIN PASSWORD '${PASSWORD}'`),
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
    users: [],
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
      let own, folder, port;

      /** The cipher that the server sees, or why there is no connection. */
      async function cipher(query, host = "127.0.0.1", password = PASSWORD, user = "tusk") {
        const url = `${dialect}://${user}:${encodeURIComponent(password)}@${host}:${port}/${server.database}?${query}`;
        const database = databaseDrivers.locate(url, folder).open({ limits: DEFAULT_LIMITS });
        try {
          const id = async () => (await database.query(statement(server.id))).rows;
          expect(await id(), "the connection outlives its reset").toEqual(await id());
          return (await database.query(statement(server.cipher))).rows[0].at(-1) || "plain";
        } catch (error) {
          return `refused: ${(error.details?.cause ?? error).message}. ${error.details?.hint}`;
        } finally {
          await database.close();
        }
      }

      beforeAll(async () => {
        own = new OwnServers();
        ({ folder } = own);
        const run = (program, args) => own.run(program, args);
        const subject = "-subj /CN=tusk-test -addext subjectAltName=IP:127.0.0.1";
        await run("openssl", `req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem ${subject}`);
        fs.chmodSync(join(folder, "key.pem"), 0o600);
        fs.writeFileSync(join(folder, "password"), PASSWORD);
        fs.writeFileSync(join(folder, "user.sql"), `SET NAMES utf8mb4;\nCREATE USER tusk IDENTIFIED BY '${PASSWORD}';`);
        await server.prepare(run, folder);
        port = await freePort();
        const url = `${dialect}://tusk:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/${server.database}`;
        await administer(await own.start(server.program, server.args(folder, port), url), ...server.users);
      });
      afterAll(() => own.clear());

      test.each([
        ["sslmode=require", "127.0.0.1", /^refused.*self.signed.*sslrootcert=FILE.*verify-ca.*no-verify/],
        ["ssl=true", "127.0.0.1", /^refused.*self.signed/],
        ["sslrootcert=cert.pem", "127.0.0.1", /^(TLS|ECDHE)/],
        [
          "sslmode=require&sslrootcert=cert.pem",
          "localhost",
          /^refused.*does not match.*must name.*verify-ca.*no-verify/,
        ],
        ["sslmode=verify-ca&sslrootcert=cert.pem", "localhost", /^(TLS|ECDHE)/],
        ["sslmode=no-verify", "localhost", /^(TLS|ECDHE)/],
        ["sslmode=disable", "127.0.0.1", /^plain/],
      ])("%s at %s", async (query, host, outcome) => expect(await cipher(query, host)).toMatch(outcome));

      test("a wrong password is refused", async () => {
        expect(await cipher("sslrootcert=cert.pem", "127.0.0.1", "hunter2")).toMatch(/^refused(?!.*hunter2).*password/);
      });

      if (dialect === "postgres")
        test("channel binding is used, and insisted on when it is required", async () => {
          for (const mode of ["require", "prefer", "disable"]) {
            expect(await cipher(`sslrootcert=cert.pem&channel_binding=${mode}`)).toMatch(/^(TLS|ECDHE)/);
          }
          expect(await cipher("channel_binding=prefer")).toBe("plain");
          expect(await cipher("channel_binding=require")).toMatch(/^refused.*self.signed/);
          for (const method of ["password", "trust"]) {
            const login = (mode) =>
              cipher(`sslmode=no-verify&channel_binding=${mode}`, "127.0.0.1", PASSWORD, `by_${method}`);
            expect(await login("require"), method).toMatch(/^refused.*channel binding.*SCRAM/);
            expect(await login("prefer"), method).toMatch(/^(TLS|ECDHE)/);
          }
        });

      test("a Unix socket needs none", async () => expect(await cipher(`host=${server.socket(folder)}`)).toBe("plain"));
    },
  );
}
