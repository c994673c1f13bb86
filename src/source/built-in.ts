/** Node's own modules that a plain load does not need, and that take time to start. No bundler has to know of them. */
export const childProcess = (): typeof import("node:child_process") => process.getBuiltinModule("node:child_process");
export const crypto = (): typeof import("node:crypto") => process.getBuiltinModule("node:crypto");
export const modules = (): typeof import("node:module") => process.getBuiltinModule("node:module");
export const os = (): typeof import("node:os") => process.getBuiltinModule("node:os");
export const urls = (): typeof import("node:url") => process.getBuiltinModule("node:url");
export const v8 = (): typeof import("node:v8") => process.getBuiltinModule("node:v8");
export const vm = (): typeof import("node:vm") => process.getBuiltinModule("node:vm");
export const zlib = (): typeof import("node:zlib") => process.getBuiltinModule("node:zlib");
