/** The generated files that the benchmarks read. */
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

function service(index) {
  return {
    name: `Service number ${index}`,
    host: `host-${index % 97}.internal.example.com`,
    port: 1024 + ((index * 7) % 60_000),
    enabled: index % 3 !== 0,
    weight: (index % 100) + 0.25,
    tags: ["web", `zone-${index % 5}`, `team-${index % 11}`],
    limits: { connections: index % 500, timeout: `${1 + (index % 60)}s` },
  };
}

/** A section with `key: value` lines and one block, as people write them. */
function section(key, { limits, ...rest }) {
  const lines = (entries, indent) =>
    Object.entries(entries).map(
      ([name, value]) => `${indent}${name}: ${JSON.stringify(value).replaceAll('","', '", "')}\n`,
    );
  return [`[${key}]\n`, ...lines(rest, ""), "limits {\n", ...lines(limits, "  "), "}\n\n"].join("");
}

/** The same data as an object, and as TuskLang of at least `size` bytes. */
export function plain(size) {
  const data = {};
  let tsk = "";
  for (let index = 0; tsk.length < size; index++) {
    const key = `service_${index}`;
    data[key] = service(index);
    tsk += section(key, data[key]);
  }
  return { data, tsk };
}

export const times = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join("");

/** Blocks with references, interpolation and a condition, in three languages. */
export function blocks(count) {
  const tsk = (n) => `service_${n} {
  name: "service-${n}"
  port: @base.port + ${n}
  url: "https://\${name}.\${base.domain}:\${port}"
  replicas: @base.stage == "live" ? 3 : 1
}
`;
  const jsonnet = (n) => `  service_${n}: {
    name: "service-${n}",
    port: $.base.port + ${n},
    url: "https://" + self.name + "." + $.base.domain + ":" + self.port,
    replicas: if $.base.stage == "live" then 3 else 1,
  },
`;
  const pkl = (n) => `service_${n} {
  name = "service-${n}"
  port = base.port + ${n}
  url = "https://\\(name).\\(base.domain):\\(port)"
  replicas = if (base.stage == "live") 3 else 1
}
`;
  return {
    tsk: `base { domain: "example.com", port: 8000, stage: "live" }\n${times(count, tsk)}`,
    jsonnet: `{\n  base: { domain: "example.com", port: 8000, stage: "live" },\n${times(count, jsonnet)}}\n`,
    pkl: `base { domain = "example.com"; port = 8000; stage = "live" }\n${times(count, pkl)}`,
  };
}

/** One of many layers. It overrides what the first defines, extends a list, and adds blocks of its own. */
export function layer(index) {
  const shared = times(20, (n) => `shared_${n} { version: ${index}, label: "v\${version}" }\n`);
  const own = times(20, (n) => `own_${index}_${n} { version: @shared_${n}.version }\n`);
  return `history: ${index === 0 ? "" : "@history + "}[${index}]\n${shared}${own}`;
}

/** Blocks that each extend one template. */
export function templates(count) {
  const template =
    '$service { name: "app", url: "http://${name}:${port}", port: 80, limits { cpu: 1, memory: "1Gi" } }\n';
  return template + times(count, (n) => `service_${n} { @extend($service), name: "s${n}", limits.cpu: ${n} }\n`);
}

/** As many overrides of a block, of a computed object and of a list's items as each has parts. */
export function overrides(count) {
  const made = '$make: n => ({ ...for (i in @range(0, n)) { "k${i}": { size: i } } })\n';
  const written = times(count, (n) => `written.k${n} { size: ${n} }\n`);
  const list = `list: [\n${times(count, (n) => `  { name: "n${n}", size: 0 }\n`)}]\n`;
  const changes = (n) =>
    `override written.k${n}.size: 1\noverride made.k${n}.size: 1\noverride list[name == "n${n}"].size: 1\n`;
  return `${made}${written}made: $make(${count})\n${list}${times(count, changes)}`;
}

/** Values of a record type, as blocks and as the items of a list. */
export function records(count) {
  const type = `type Db {
  host: string
  port: integer = 5432
  mode: "ro" | "rw" = "rw"
  url: string = "postgres://\${host}:\${port}"
  @assert(port != 22, "That is the SSH port")
}
`;
  const list = `all: Db[] = [\n${times(count, (n) => `  { host: "h${n}" }\n`)}]\n`;
  return type + times(count, (n) => `db_${n}: Db = { host: "h${n}", port: ${1000 + n} }\n`) + list;
}

/** Gives the work a function that writes a file and returns its path. The files are removed afterwards. */
export function withFiles(work) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tusk-bench-"));
  try {
    return work((name, text) => {
      fs.writeFileSync(path.join(folder, name), text);
      return path.join(folder, name);
    });
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}
