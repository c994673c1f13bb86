/** The examples in `--help`, for each command that adds none itself. A test parses them all with the program. */
import type { Command } from "commander";

const EXAMPLES: Readonly<Record<string, readonly string[]>> = {
  tusk: ["parse app.tsk", "check", "exec app.tsk -- node server.js", "parse --help"],
  "tusk parse": [
    "parse app.tsk live.tsk --set db.port=6432",
    "parse config --stage production",
    "parse app.tsk --format dotenv --reveal --output app.env",
    "parse cluster.tsk --select items --format yaml-stream",
    "parse cluster.tsk --format yaml --output-dir manifests",
  ],
  "tusk init": ["init", "init settings"],
  "tusk get": ["get app.tsk db.url", "get app.tsk db.password --reveal"],
  "tusk exec": ["exec app.tsk -- node server.js", "exec config --stage production --select env -- npm start"],
  "tusk explain": ["explain app.tsk db.port"],
  "tusk fmt": ["fmt", "fmt --check config"],
  "tusk types": ["types app.tsk > config.d.ts", "types app.tsk --format json-schema"],
  "tusk convert": ["convert values.yaml > values.tsk", "convert settings.conf --from ini"],
  "tusk serve": ["serve api.tsk --port 8080 --watch"],
  "tusk routes": ["routes api.tsk", "routes api.tsk --openapi > openapi.json"],
  "tusk cron": ["cron list jobs.tsk", "cron start jobs.tsk"],
  "tusk cron list": ["cron list jobs.tsk --format json"],
  "tusk cron run": ["cron run jobs.tsk backup"],
  "tusk cron start": ["cron start jobs.tsk --watch"],
  "tusk cron history": ["cron history jobs.tsk backup --last 5"],
  "tusk run": ["run tools.tsk greet --name Ada"],
  "tusk migrate": ["migrate app.tsk", "migrate app.tsk status"],
  "tusk cache": ["cache stats app.tsk", "cache flush app.tsk"],
  "tusk cache stats": ["cache stats app.tsk"],
  "tusk cache flush": ["cache flush app.tsk"],
  "tusk lsp": ["lsp --stdio"],
  "tusk completion": [
    "completion bash > ~/.local/share/bash-completion/completions/tusk",
    "completion fish > ~/.config/fish/completions/tusk.fish",
  ],
};

export function examplesFor(command: Command): string {
  const examples = EXAMPLES[fullName(command)];
  return examples ? `\nExamples:${examples.map((example) => `\n  tusk ${example}`).join("")}` : "";
}

function fullName(command: Command): string {
  return command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}
