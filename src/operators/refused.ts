import { operator, type Operator } from "../evaluate/host/operator.js";

function refused(name: string, what: string, instead: string, example: string): Operator {
  return operator({
    name,
    help: `Is an \`unsupported\` error, because a file never runs ${what}.`,
    example,
    params: { code: "...lazy" },
    run(_, call) {
      throw call.fail("unsupported", `Tusk does not run ${what}`, { hint: instead });
    },
  });
}

export const refusedOperators: readonly Operator[] = [
  refused(
    "php",
    "PHP",
    "Use an operator such as `@time.now()` or `@env(…)`, a function in the file, or the host's `operators` option.",
    "# In place of php(time())\nstarted: @time.now()",
  ),
  refused(
    "shell",
    "shell commands",
    "Run the command first, and pass its output through `@env(…)`, `@file(…)` or `--set`.",
    '# In place of @shell("git rev-parse HEAD")\ncommit: @env("COMMIT", "unknown")',
  ),
];
