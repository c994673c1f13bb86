/** Tells from a name whether its value is a password, token or key, for values that nothing has marked as secret. */

const MAY_BE_SECRET = /pass|pwd|secret|key|token|credential|salt|auth/i;
const SURE =
  /(^|_)(password|passwd|passphrase|secret|(api|secret|private|access|signing|encryption)_?key|(api|auth|access|refresh)_?token)$/;
const LIKELY =
  /(password|passwd|passphrase|secret|token|credential|(^|_)(pass|passcode|pwd|salt|authorization|(api|secret|private|access)?key))s?\d*(_|$)/;
/**
 * Names that only look secret: settings about a secret, such as `token_ttl`, and other kinds of key, such as
 * `sort_key`.
 */
const HARMLESS =
  /^(max|min|num|use|has|require)_|(^|_)(sort|cache|primary|foreign|partition|routing|public)_key$|_(length|size|bits|count|limit|ttl|timeout|expiry|lifetime|seconds|minutes|days|rounds|file|path|dir|url|name|header|prefix|type|format|algorithm|policy|enabled|required)$/;

const LONGEST_CODE = 1000;

export function snakeCase(name: string): string {
  return name
    .replace(/([a-z])([A-Z])/g, "$1_$2")
    .replace(/[- ]/g, "_")
    .toLowerCase();
}

/**
 * True if a message must not show the value of this key, path (`db.password`, `secrets.stripe`) or environment
 * variable. It errs towards hiding.
 */
export function namesSecret(name: string | undefined): boolean {
  if (name === undefined || !MAY_BE_SECRET.test(name)) return false;
  const keys = snakeCase(name).match(/\w+/g) ?? [];
  return !HARMLESS.test(keys.at(-1) ?? "") && keys.some((key) => LIKELY.test(key) && !HARMLESS.test(key));
}

/** True only for a key that leaves no doubt, which is what a warning needs. */
export function surelyNamesSecret(key: string): boolean {
  return MAY_BE_SECRET.test(key) && SURE.test(snakeCase(key));
}

/** True if an expression reads a key or a variable with such a name, as `@env("DB_PASSWORD")` does. */
export function mentionsSecret(code: string): boolean {
  const names = code
    .slice(0, LONGEST_CODE)
    .replace(/(\benv[\w.]*\(\s*)?(["'`])(?:\\.|(?!\2).)*\2/g, (text, call?: string) =>
      call ? text : (text.match(/\$\{[^}]*|\$\w+/g)?.join(" ") ?? ""),
    );
  return names.match(/[\w.-]+/g)?.some(namesSecret) ?? false;
}
