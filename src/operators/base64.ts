/** Reads the standard or the URL-safe alphabet. Undefined for text that is not base64. */
export function bytesOfBase64(text: string): Buffer | undefined {
  // `Buffer` skips whatever it does not know.
  const digits = text.replace(/\s+/g, "").replace(/==?$/, "");
  return /[^\w+/-]/.test(digits) || digits.length % 4 === 1 ? undefined : Buffer.from(digits, "base64");
}
