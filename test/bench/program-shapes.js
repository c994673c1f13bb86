/** Shapes of programs. Each `make()` gives the same program as `tsk`, `jsonnet` and `pkl`. */
import { blocks, times } from "./inputs.js";
import { seeded } from "./random.js";

function templateFunction(count) {
  return {
    tsk: `$domain: "example.com"
$host: (name, zone) => "\${name}.\${zone}.\${$domain}"
$labels: (name, tier) => { app: name, tier: @upper(tier) }
$service: (name, n) => {
  return {
    metadata: { name: name, labels: $labels(name, n % 2 == 0 ? "web" : "worker") }
    spec: {
      replicas: @max(1, n % 5)
      hosts: @map(["eu", "us"], zone => $host(name, zone))
      ports: @map([80, 443, 9090], p => { port: p, target: p + n % 100 })
      resources: { limits: { cpu: 1 + n % 4, memory: "\${128 * (1 + n % 8)}Mi" } }
      command: @join(["run", name], " ")
    }
  }
}
services: @map(@range(0, ${count - 1}), n => $service("service-\${n}", n))
`,
    jsonnet: `local domain = "example.com";
local host(name, zone) = name + "." + zone + "." + domain;
local labels(name, tier) = { app: name, tier: std.asciiUpper(tier) };
local service(name, n) = {
  metadata: { name: name, labels: labels(name, if n % 2 == 0 then "web" else "worker") },
  spec: {
    replicas: std.max(1, n % 5),
    hosts: std.map(function(zone) host(name, zone), ["eu", "us"]),
    ports: std.map(function(p) { port: p, target: p + n % 100 }, [80, 443, 9090]),
    resources: { limits: { cpu: 1 + n % 4, memory: 128 * (1 + n % 8) + "Mi" } },
    command: std.join(" ", ["run", name]),
  },
};
{ services: std.map(function(n) service("service-" + n, n), std.range(0, ${count - 1})) }
`,
    pkl: `import "pkl:math"
local domain = "example.com"
local function host(id, zone) = "\\(id).\\(zone).\\(domain)"
local function labelsOf(id, kind) = new Dynamic { app = id; tier = kind.toUpperCase() }
local function service(id, n) = new Dynamic {
  metadata { name = id; labels = labelsOf(id, if (n % 2 == 0) "web" else "worker") }
  spec {
    replicas = math.max(1, n % 5)
    hosts = List("eu", "us").map((zone) -> host(id, zone))
    ports = List(80, 443, 9090).map((p) -> new Dynamic { port = p; target = p + n % 100 })
    resources { limits { cpu = 1 + n % 4; memory = "\\(128 * (1 + n % 8))Mi" } }
    command = List("run", id).join(" ")
  }
}
services = IntSeq(0, ${count - 1}).map((n) -> service("service-\\(n)", n))
`,
  };
}

/** Gives a function that writes a line for each of `count` values, which have a number, a name and a small size. */
function linesFor(count) {
  const { below, word } = seeded(5);
  const values = Array.from({ length: count }, (_, n) => ({ n, name: `${word()}-${n}`, size: 1 + below(16) }));
  return (write) => times(count, (n) => `${write(values[n])}\n`);
}

function extendedTemplate(count) {
  const lines = linesFor(count);
  return {
    tsk: `$service {
  name: "app"
  port: 80
  url: "http://\${name}:\${port}"
  limits { cpu: 1, memory: "\${cpu * 512}Mi" }
  tags: ["managed", @name]
}
${lines(({ n, name, size }) => `service_${n} { @extend($service), name: "${name}", limits.cpu: ${size} }`)}`,
    jsonnet: `local service = {
  name: "app",
  port: 80,
  url: "http://" + self.name + ":" + self.port,
  limits: { cpu: 1, memory: self.cpu * 512 + "Mi" },
  tags: ["managed", self.name],
};
{
${lines(({ n, name, size }) => `service_${n}: service { name: "${name}", limits+: { cpu: ${size} } },`)}}
`,
    pkl: `local service = new Dynamic {
  name = "app"
  port = 80
  url = "http://\\(name):\\(port)"
  limits { cpu = 1; memory = "\\(cpu * 512)Mi" }
  tags = List("managed", name)
}
${lines(({ n, name, size }) => `service_${n} = (service) { name = "${name}"; limits { cpu = ${size} } }`)}`,
  };
}

/** Jsonnet has no types, so its template asserts the same rules. */
function typedRecords(count) {
  const lines = linesFor(count);
  return {
    tsk: `type Db {
  host: string
  port: integer = 5432
  mode: "ro" | "rw" = "rw"
  pool { min: integer = 1, max: integer = 5 }
  url: string = "postgres://\${host}:\${port}"
  @assert(port != 22, "That is the SSH port")
}
${lines(({ n, name, size }) => `db_${n}: Db = { host: "${name}", pool { max: ${size} } }`)}`,
    jsonnet: `local isInteger(x) = std.isNumber(x) && std.floor(x) == x;
local Db = {
  host: error "A host is required",
  port: 5432,
  mode: "rw",
  pool: { min: 1, max: 5, assert isInteger(self.min) && isInteger(self.max) },
  url: "postgres://" + self.host + ":" + self.port,
  assert std.isString(self.host) && isInteger(self.port) && std.isString(self.url),
  assert self.mode == "ro" || self.mode == "rw",
  assert self.port != 22 : "That is the SSH port",
};
{
${lines(({ n, name, size }) => `db_${n}: Db { host: "${name}", pool+: { max: ${size} } },`)}}
`,
    pkl: `class Pool { min: Int = 1; max: Int = 5 }
class Db {
  host: String
  port: Int(this != 22) = 5432
  mode: "ro" | "rw" = "rw"
  pool: Pool
  url: String = "postgres://\\(host):\\(port)"
}
${lines(({ n, name, size }) => `db_${n}: Db = new { host = "${name}"; pool { max = ${size} } }`)}`,
  };
}

function generatedKeys(count) {
  return {
    tsk: `queues {
  ...for (n in @range(0, ${count - 1})) {
    "queue-\${n}": { shard: n % 16, topic: "events.\${n % 100}", ...if (n % 10 == 0) { priority: true } }
  }
}
`,
    jsonnet: `{
  queues: {
    ["queue-" + n]: { shard: n % 16, topic: "events." + n % 100, [if n % 10 == 0 then "priority"]: true }
    for n in std.range(0, ${count - 1})
  },
}
`,
    pkl: `queues {
  for (n in IntSeq(0, ${count - 1})) {
    ["queue-\\(n)"] { shard = n % 16; topic = "events.\\(n % 100)"; when (n % 10 == 0) { priority = true } }
  }
}
`,
  };
}

export const PROGRAM_SHAPES = [
  { name: "references", title: "5,000 blocks with references and a condition", make: () => blocks(5000) },
  { name: "function", title: "A template function, applied 3,000 times", make: () => templateFunction(3000) },
  { name: "function-large", title: "A template function, applied 30,000 times", make: () => templateFunction(30_000) },
  { name: "extend", title: "3,000 blocks that extend a template", make: () => extendedTemplate(3000) },
  { name: "typed", title: "3,000 typed records with defaults", make: () => typedRecords(3000) },
  { name: "generated-keys", title: "A loop that generates 10,000 keys", make: () => generatedKeys(10_000) },
];
