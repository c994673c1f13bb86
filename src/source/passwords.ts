/** Finds the passwords in URLs that nothing has marked as secret. */

/** A password may hold `/` and `@` that its author forgot to escape, so this runs to the last `@` of the word. */
const URL_PASSWORD = /(:\/\/[^\s:/@"'`]{0,200}:)(?!\d+[/?]|[$#]\{)([^\s"'`]{1,1000})(?=@)/g;
const URL_PARAMETER = /([?&][\w-]{0,40}(?:password|secret|token|api_?key)=)(?![$#]\{)([^\s"'`&]+)/gi;

/** For text of a file, in which an interpolation is no password. */
export function maskWrittenUrls(text: string, mask: (password: string) => string): string {
  const hide = (_: string, before: string, password: string): string => before + mask(password);
  return text.replace(URL_PASSWORD, hide).replace(URL_PARAMETER, hide);
}

/** For the message of a driver, which may quote its URL. */
export function withoutPasswords(message: string): string {
  return message.replace(/(:\/\/[^\s:/]*:)\S*@/g, "$1[secret]@").replace(/(password=)[^\s&]+/gi, "$1[secret]");
}
