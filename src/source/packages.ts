/**
 * All that the library takes from outside its own code after it has started. Each `require` names its package in full,
 * so that bundlers and file tracers follow it. The build keeps this file CommonJS for the ES modules too, which have
 * neither `require` nor `__dirname`. Reach these through `dependency.ts`, which explains a failure.
 */
type AjvDraft = { default: typeof import("ajv").Ajv };

export const packages = {
  "age-encryption": () => require("age-encryption") as typeof import("age-encryption"),
  ajv: () => require("ajv") as typeof import("ajv") & AjvDraft,
  "ajv/dist/2019": () => require("ajv/dist/2019.js") as AjvDraft,
  "ajv/dist/2020": () => require("ajv/dist/2020.js") as AjvDraft,
  bcryptjs: () => require("bcryptjs") as typeof import("bcryptjs"),
  ioredis: () => require("ioredis") as typeof import("ioredis"),
  jose: () => require("jose") as typeof import("jose"),
  jsonwebtoken: () => require("jsonwebtoken") as typeof import("jsonwebtoken"),
  liquidjs: () => require("liquidjs") as typeof import("liquidjs"),
  "lru-cache": () => require("lru-cache/raw") as typeof import("lru-cache"),
  memcache: () => require("memcache") as typeof import("memcache"),
  "node-cron": () => withFileName(() => require("node-cron") as typeof import("node-cron")),
  otpauth: () => require("otpauth") as typeof import("otpauth"),
  pino: () => require("pino") as typeof import("pino"),
  "prom-client": () => require("prom-client") as typeof import("prom-client"),
  re2js: () => require("re2js") as typeof import("re2js"),
  "smol-toml": () => require("smol-toml") as typeof import("smol-toml"),
  tinyglobby: () => require("tinyglobby") as typeof import("tinyglobby"),
  yaml: () => require("yaml") as typeof import("yaml"),
  zod: () => require("zod") as typeof import("zod"),
};

/** Users install these themselves. Only a `try` around the `require` tells a bundler that a package may be absent. */
export const peers = {
  bullmq() {
    try {
      return require("bullmq") as typeof import("bullmq");
    } catch (thrown) {
      return absent(thrown);
    }
  },
  mysql2() {
    try {
      return require("mysql2") as typeof import("mysql2");
    } catch (thrown) {
      return absent(thrown);
    }
  },
  nodemailer() {
    try {
      return require("nodemailer") as typeof import("nodemailer");
    } catch (thrown) {
      return absent(thrown);
    }
  },
  "openid-client"() {
    try {
      return require("openid-client") as typeof import("openid-client");
    } catch (thrown) {
      return absent(thrown);
    }
  },
  pg() {
    try {
      return require("pg") as typeof import("pg");
    } catch (thrown) {
      return absent(thrown);
    }
  },
};

/** node-cron reads `__filename` as it loads, for a feature that we do not use. A bundled ES module has no such name. */
function withFileName<Module>(load: () => Module): Module {
  if (typeof __filename === "string") return load();
  Reflect.set(globalThis, "__filename", process.execPath);
  try {
    return load();
  } finally {
    Reflect.deleteProperty(globalThis, "__filename");
  }
}

/** For a package that it did not find, ncc leaves a bare `require`, which an ES module does not have. */
function absent(thrown: unknown): undefined {
  const { code, message } = thrown as NodeJS.ErrnoException;
  if (code !== "MODULE_NOT_FOUND" && !message.startsWith("require is not defined")) throw thrown;
  return undefined;
}

/**
 * The folder of the files that no bundle can hold. Tracers copy what this expression names. In a bundle it is beside
 * the bundle, and a bundle that is an ES module may have no `__dirname`.
 */
export function assetFolder(): string | undefined {
  return typeof __dirname === "string" ? __dirname + "/tusk-assets" : undefined;
}
