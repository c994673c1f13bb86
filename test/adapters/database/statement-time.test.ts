/** A job or a command with a `timeout` may run a statement for longer than `callTime`, and nothing else may. */
import { describe, expect, test, vi } from "vitest";
import { folderWith } from "../../support/folder.js";
import { eventually } from "../../support/redis.js";
import { startTusk } from "../../support/serve.js";
import { describeWith, SERVERS } from "../../support/servers.js";
import { tusk } from "../../support/tusk.js";

vi.setConfig({ testTimeout: 60_000 });

/** On a server, it outlasts the server's own time-out too, which is a second past `callTime`. */
const SLOW = {
  sqlite: "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 3000000) SELECT MIN(n) FROM c",
  postgres: "SELECT 1 FROM pg_sleep(1.2)",
  mysql: "SELECT 1 + SLEEP(1.2)",
};
const LIMIT = ["--limit", "callTime=0.1"];

for (const dialect of ["sqlite", "postgres", "mysql"] as const) {
  const head = `#database { url: "${dialect === "sqlite" ? "sqlite::memory:" : SERVERS[dialect]}" }
slow: () => @query.value("${SLOW[dialect]}")\n`;

  (dialect === "sqlite" ? describe : await describeWith(dialect))(dialect, () => {
    test("each job of one process has its own time for a statement", async () => {
      const cwd = folderWith({
        "main.tsk": `${head}#cron "* * * * * *" { name: "patient", timeout: "30m"\n @log("got " + @slow()) }
#cron "* * * * * *" { name: "together", query_timeout: "1m"\n @log("got " + @db.transaction(() => @slow())) }
#cron "* * * * * *" { name: "plain"\n @slow() }
#cron "* * * * * *" { name: "strict", timeout: "30m", query_timeout: "50ms"\n @slow() }`,
      });
      const { child, exited, output } = startTusk(["cron", "start", "main.tsk", ...LIMIT], cwd);
      const logOf = (job: string) =>
        output.stderr
          .split("\n")
          .filter((line) => line.includes(`"job":"${job}"`))
          .join();
      await eventually(() => {
        expect(logOf("patient")).toContain("got 1");
        expect(logOf("together")).toContain("got 1");
        expect(logOf("plain")).toContain("the `callTime` limit is 0.1 seconds");
        expect(logOf("strict")).toContain("the job's `query_timeout` is 0.05 seconds");
      });
      expect(logOf("patient") + logOf("together")).not.toContain("failed");
      child.kill("SIGKILL");
      await exited;
    });

    if (dialect !== "sqlite") return;
    test("a command's timeout covers its statements", () => {
      const run = (setting: string) => {
        const cwd = folderWith({ "main.tsk": `${head}#cli { command: "report"\n${setting}\nhandler: () => @slow() }` });
        return tusk(["run", ...LIMIT, "main.tsk", "report"], { cwd });
      };
      expect(run('timeout: "5m"')).toMatchObject({ status: 0, stdout: "1\n" });
      expect(run("").stderr).toContain("`callTime`");
    });
  });
}
