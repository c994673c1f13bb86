/** Liquid templates, from `templates/` beside the file that names them. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Liquid } from "liquidjs";
import type { Call } from "../../evaluate/host/operator.js";
import { toPlain } from "../../evaluate/values/plain.js";
import type { Dict } from "../../evaluate/values/value.js";
import { decode } from "../../source/decode.js";
import { lazyPackage } from "../../source/dependency.js";
import { Fault } from "../../source/fault.js";
import { HTML_TYPE, reply } from "./reply.js";
import { checkNoSecret, checkStatus, ResponseHandle } from "./responses.js";

const liquid = lazyPackage("liquidjs");

/** The output of another template, which is not escaped again. */
class Html {
  constructor(private readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

export interface Page {
  readonly template: string;
  readonly layout?: string | undefined;
  readonly data?: Dict | undefined;
  readonly status?: number | undefined;
}

/** The templates of one version of the document. Each is read once. */
export class Templates {
  private readonly engines = new Map<string, Liquid>();

  render({ template, layout, data = new Map(), status = 200 }: Page, call: Call): ResponseHandle {
    checkNoSecret(data, call);
    const scope = toPlain(data) as Record<string, unknown>;
    for (const [key, value] of data)
      if (value instanceof ResponseHandle && value.response.contentType === HTML_TYPE)
        scope[key] = new Html(`${scope[key] as string}`);
    const draw = (name: string, names: object): string =>
      this.using(name, call, (engine) => engine.renderFileSync(name, names) as string);
    const page = draw(template, scope);
    const html = layout === undefined ? page : draw(layout, { ...scope, content: new Html(page) });
    return new ResponseHandle(reply(checkStatus(status, call), html, HTML_TYPE), html);
  }

  /** Throws if the template is missing or malformed. */
  check(name: string, call: Call): void {
    this.using(name, call, (engine) => engine.parseFileSync(name));
  }

  private using<T>(name: string, call: Call, work: (engine: Liquid) => T): T {
    const { folder } = call.source;
    const engine = this.engines.get(folder) ?? createEngine(call);
    this.engines.set(folder, engine);
    try {
      return work(engine);
    } catch (cause) {
      if (cause instanceof Fault) throw cause;
      if ((cause as NodeJS.ErrnoException).code !== "ENOENT")
        throw call.fail("file", `The template ${call.show(name)} failed`, { cause });
      throw call.fail("file", `There is no template ${call.show(name)}`, {
        hint: `Templates are the files under ${join(folder, "templates")}.`,
      });
    }
  }
}

/** Liquid itself keeps every name, also those that a template includes, inside the root. */
function createEngine(call: Call): Liquid {
  const { Liquid, defaultOptions, filters } = liquid();
  const { limits, freshness } = call.host;
  const escape = filters.escape as (value: unknown) => string;
  const { fallback: _, ...files } = defaultOptions.fs;
  return new Liquid({
    root: call.permittedPath("templates", "read"),
    extname: ".html",
    cache: true,
    strictFilters: true,
    ownPropertyOnly: true,
    renderLimit: limits.callTime * 1000,
    memoryLimit: limits.stringSize,
    timezoneOffset: call.host.options.timezone ?? 0,
    outputEscape(this: unknown, value: unknown) {
      return value instanceof Html ? String(value) : escape.call(this, value);
    },
    fs: {
      ...files,
      readFileSync(path) {
        freshness?.reads(path);
        return decode(readFileSync(path), path);
      },
    },
  });
}
