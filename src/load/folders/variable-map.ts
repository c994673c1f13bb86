/**
 * node-config's `custom-environment-variables` file, as a layer of `@env` calls for the variables that are set. The
 * calls keep the variables' text out of diagnostics, and under the sandbox's rules.
 */
import type { Host } from "../../evaluate/host/host.js";
import { type Data, DataError, type DataFormat, parseData } from "../../resolve/data-formats.js";
import { dataFormatOf, type Input, parseDataFile } from "../../resolve/files.js";
import { Fault } from "../../source/fault.js";
import type { Limits } from "../../source/limits.js";
import type { Source } from "../../source/source.js";

const FORMATS: Readonly<Record<string, DataFormat>> = { json: "json", yaml: "yaml", yml: "yaml", toml: "toml" };

export function variableLayer(source: Source, env: Host["env"], limits: Limits): Input {
  const refuse = (keys: readonly string[], problem: string): Fault => {
    const hint = 'Write `"key": "NAME"`, or `"key": { "__name": "NAME", "__format": "number" }`.';
    const subject = keys.length > 0 ? `\`${keys.join(".")}\`` : "This file";
    return Fault.at("import", `${subject} ${problem}`, { source, span: { start: 0, end: 0 } }, { hint });
  };

  function* entries(map: Data, keys: readonly string[]): Iterable<string> {
    if (typeof map === "string" && keys.length > 0) {
      if (env[map]) yield entry(keys, `@env(${literal(map)})`);
      return;
    }
    if (!isObject(map)) throw refuse(keys, "does not name a variable");
    const [name, format] = [map.get("__name"), map.get("__format")];
    if (name === undefined) {
      for (const [key, inner] of map) yield* entries(inner, [...keys, key]);
      return;
    }
    if (typeof name !== "string" || keys.length === 0) throw refuse(keys, "does not name a variable");
    if (typeof format !== "string" || !["number", "boolean", ...Object.keys(FORMATS)].includes(format))
      throw refuse(keys, "needs a `__format` of number, boolean, json, yaml or toml");
    const text = env[name];
    if (!text) return;
    const read = `@env(${literal(name)})`;
    const language = FORMATS[format];
    if (language) yield* leaves(shapeOf(text, language, limits), keys, `@${language}.parse(${read})`);
    else yield entry(keys, format === "number" ? `@env(${literal(name)}, 0.5)` : `${read} == "true"`);
  }

  const map = parseDataFile(source, dataFormatOf(source.name) ?? "json", limits, "import");
  return { name: `<${source.name}>`, content: [...entries(map ?? new Map<string, Data>(), [])].join("\n") };
}

/** Parses a variable's text to learn its keys. Invalid text gives null, and the operator reports it during the load. */
function shapeOf(text: string, format: DataFormat, limits: Limits): Data {
  try {
    return parseData(text, format, limits);
  } catch (thrown) {
    if (thrown instanceof DataError) return null;
    throw thrown;
  }
}

/**
 * Writes an object as one entry for each leaf, so that it merges with earlier layers. A computed object would replace
 * them.
 */
function* leaves(shape: Data, keys: readonly string[], expression: string): Iterable<string> {
  if (!isObject(shape)) yield entry(keys, expression);
  else if (shape.size === 0) yield entry(keys, "{}");
  else for (const [key, inner] of shape) yield* leaves(inner, [...keys, key], `${expression}[${literal(key)}]`);
}

function isObject(data: Data): data is ReadonlyMap<string, Data> {
  return data instanceof Map;
}

function entry(keys: readonly string[], expression: string): string {
  return `${keys.map(literal).join(": { ")}: ${expression}${" }".repeat(keys.length - 1)}`;
}

function literal(text: string): string {
  return JSON.stringify(text).replaceAll("$", "\\u0024").replaceAll("#{", "\\u0023{");
}
