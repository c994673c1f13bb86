/** Runs what a usual file needs, so that the code cache holds it. It reads and writes nothing. */
import { loadStringSync } from "../index.js";

const USUAL = `
# A comment
$name: "app"
debug: @env("DEBUG", false)
[server]
host: localhost
port: @validate.port(@env("PORT", 8080))
url: "http://\${host}:\${port}/\${$name}"
limits { size: 2 * 1024, ratio: 0.5, tags: ["a", 'b'] }
workers: @debug ? 1 : @server.limits.size
$peer: (name, n) => ({ name: @string.upper(name), port: 9000 + n })
peers: ["a", "b"].map((name, n) => $peer(name, n))
log:
  level: @env("LEVEL") || "info"
`;

loadStringSync(USUAL, { env: {}, onWarning() {} });
