/** Tests keys against a pattern in which `*` is any text. It never backtracks, so no pattern is slow. */
export function keyMatcher(pattern: string): (key: string) => boolean {
  const [prefix = "", ...inner] = pattern.split("*");
  const suffix = inner.pop();
  if (suffix === undefined) return (key) => key === pattern;
  return (key) => {
    if (!key.startsWith(prefix)) return false;
    let position = prefix.length;
    for (const part of inner) {
      const found = key.indexOf(part, position);
      if (found < 0) return false;
      position = found + part.length;
    }
    return key.length - suffix.length >= position && key.endsWith(suffix);
  };
}
