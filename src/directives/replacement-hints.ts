/** Hints for settings of wrappers, jobs and commands that TuskLang documents and Tusk does not have. */
const INSTEAD: Readonly<Record<string, string>> = {
  "middleware debug": 'Write `logging: { level: "debug", include_headers: true }`, or `after: @log(@response.status)`.',
  "cli return": "Remove `handler`, and write `return …` in the command's block.",
  "cli status": 'Write `progress: { style: "bar" }`, and call `@progress(0.5)` in the handler.',
  "cli config_file": 'Write `output: { path: "…", format: "toml" }` to make the file, or `input` to read it.',
  "cron retry": "Write `retries: 3` and `retry_delay`.",
  "cron dependencies": 'Write `depends_on: ["job"]` on the job that waits.',
  "cron orchestration": 'Write `depends_on: ["job"]` on the job that waits.',
  "cron error_handling": "Write `retries` on the job, and `settings: { alerts: { … } }` in `#cron`.",
  "cron monitoring": "Write `settings: { alerts: { … } }` in `#cron`, and read `tusk cron history`.",
};

export function insteadOf(directive: string, key: string): string | undefined {
  const advice = INSTEAD[`${directive} ${key}`];
  return advice && `${advice} `;
}
