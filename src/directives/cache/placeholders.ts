/** Fills the placeholders of a route's `key` and `tags` from the request. */
import type { Call } from "../../evaluate/host/operator.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import { textOf, unwrap, type Value } from "../../evaluate/values/value.js";
import { valueFor } from "../../operators/cache/keys.js";
import { filled, isHashTag, type Placeholder, placeholdersIn } from "../../operators/cache/placeholders.js";
import type { Site } from "../../source/source.js";
import type { AppContext, Declared, Exchange } from "../directive.js";
import type { CacheSettings } from "./schemas.js";

interface Filled {
  /** What the placeholders of `key` stand for. */
  readonly values: readonly Value[];
  readonly tags: readonly string[];
}

export function warnOfRoutePlaceholder(call: Call, setting: string, { text }: Placeholder, at: Site): void {
  const outcome = setting === "key" ? "the response is not cached" : "the tag has it as text";
  call.warn("cache", `Nothing fills \`${text}\` in \`${setting}\`, so ${outcome}`, {
    at,
    hint: "A placeholder names a parameter of the route, as `{id}` does, or a value such as `{@auth.user.id}`.",
  });
}

export class RoutePlaceholders {
  /**
   * The placeholders in the source text of `key`. Its value is not searched, since a request could put braces into
   * that.
   */
  private readonly inKey: readonly Placeholder[];
  private readonly plain: Filled | undefined;

  constructor(
    private readonly app: AppContext,
    private readonly declared: Declared<CacheSettings>,
  ) {
    const { key, tags = [] } = declared.settings;
    const { source, span } = declared.siteOf("key");
    this.inKey = key ? placeholdersIn(source.slice(span)) : [];
    if (this.inKey.length === 0 && tags.flatMap(placeholdersIn).length === 0) this.plain = { values: [], tags };
  }

  /**
   * Undefined if a placeholder of `key` has no value. The response is then not cached, since requests that the key
   * should tell apart would share it.
   */
  fill(exchange: Exchange, key: Value): Filled | Promise<Filled | undefined> {
    if (this.plain) return this.plain;
    const { inKey } = this;
    const { settings, siteOf } = this.declared;
    const keyText = textOf(unwrap(key)) ?? "";
    const work = function* (call: Call) {
      const values: Value[] = [];
      for (const placeholder of inKey.filter(({ text }) => keyText.includes(text))) {
        const value = yield* valueFor(call, placeholder);
        if (value === undefined && !isHashTag(placeholder, keyText))
          return warnOfRoutePlaceholder(call, "key", placeholder, siteOf("key"));
        values.push(value ?? null);
      }
      const tags = new Set(settings.tags);
      for (const tag of settings.tags ?? []) {
        const texts = new Map<string, string | undefined>();
        for (const placeholder of placeholdersIn(tag)) {
          const value = (yield* valueFor(call, placeholder)) ?? null;
          // Tags are stored in plain text, so a secret may not fill one.
          const text = holdsSecret(value) ? undefined : textOf(value);
          texts.set(placeholder.text, text);
          if (text === undefined && !isHashTag(placeholder, tag))
            warnOfRoutePlaceholder(call, "tags", placeholder, siteOf("tags"));
        }
        tags.add(filled(tag, (inside) => texts.get(`{${inside}}`)));
      }
      return { values, tags: [...tags] };
    };
    return this.app.perform(siteOf(), work, exchange).then((found) => found ?? undefined);
  }
}
