/**
 * Recognises setting names that sound like access control, such as `allowed_ips`. Ignoring such a setting would leave a
 * route open that its author believes is protected, so an unknown one stops start-up.
 */

const pattern = (words: string): RegExp => new RegExp(`(^|_)(${words.trim().split(/\s+/).join("|")})(_|$)`);

const ACCESS = pattern(`
  o?auth[nz2]? (un)?authenticat[a-z]+ (un)?authori[sz][a-z]+ login sign_?in jwt mfa 2fa otp api_?keys
  roles? permissions? scopes rbac acls? access_(control|rules?|polic[a-z]+|levels?|lists?) guards? protect(ed|ion)?
  secur(e|ed|ity) restrict[a-z]* (admins?|internal|staff|owner|local|localhost|members?|users?)_only
  requires?_(admin|user|token|session|api_?key|signature) (admin|user|token|session|api_?key|signature)_required
  (allow|deny|block|white|black)_?list[a-z]* firewall ip_(filter[a-z]*|rules?)
  (allow|allowed|deny|denied|block|blocked|banned|trusted)_(ips?|hosts?|origins?|users?|groups?|networks?|cidrs?|countries|domains?|address(es)?|from)
  [cx]srf cors rate_?limit[a-z]* throttl[a-z]+ max_requests requests_per`);
/** These are about access only as a whole name. As part of a longer one, such as `access_log`, they seldom are. */
const ALONE = /^(access|allow|deny|private|policy|policies|scope)$/;
/** These restrict access when they are false, as in `public: false`. */
const OPENS = /^(public|(allow_)?(anonymous|guests?))$/;
const TRANSPORT = pattern("ssl m?tls https hsts certs? certificates?");
/** Features that Tusk does not have. A setting for one gets a warning, and does not stop start-up. */
const LEFT_OUT = pattern("profil(ing|er) (anti)?virus(es)? malware xss sql_injection ldap saml");

/** `allowedIPs` and `allowed-ips` are `allowed_ips`. */
export function settingWords(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .replace(/[^A-Za-z\d]+/g, "_")
    .toLowerCase();
}

export function isAboutAccess(name: string): boolean {
  const words = settingWords(name);
  return ACCESS.test(words) || ALONE.test(words);
}

export function isAboutTransport(name: string): boolean {
  return TRANSPORT.test(settingWords(name));
}

export function isLeftOut(name: string): boolean {
  return LEFT_OUT.test(settingWords(name));
}

/**
 * Finds a setting that asks for access control, at `name` or below it. Gives the keys from `name` down to that setting,
 * or undefined if there is none.
 * @param ofServer true if the settings configure this server. Only then do names such as `ssl` and `policy` count:
 * elsewhere they may be about an outgoing connection, or about anything.
 */
export function guardIn(name: string, value: unknown, ofServer: boolean): string[] | undefined {
  if (ofServer && OPENS.test(settingWords(name)) && value === false) return [name];
  const inner = typeof value === "object" && value !== null ? value : {};
  if (value === false || ("enabled" in inner && inner.enabled === false)) return undefined;
  if (ACCESS.test(settingWords(name)) || (ofServer && (isAboutAccess(name) || isAboutTransport(name)))) return [name];
  if (!Array.isArray(inner) && Object.getPrototypeOf(inner) !== Object.prototype) return undefined;
  for (const [key, item] of Object.entries(inner)) {
    // A list may name what it turns on, as `plugins: ["jwt"]` does.
    const isNamed =
      Array.isArray(inner) && typeof item === "string" && /^(middlewares?|plugins|use|filters)$/.test(name);
    const keys = isNamed ? isAboutAccess(item) && [key] : guardIn(key, item, ofServer);
    if (keys) return [name, ...keys];
  }
  return undefined;
}

/** What to write in place of a setting that nothing reads. */
export function whatGuards(name: string): string {
  const words = settingWords(name);
  if (isLeftOut(name)) return "Tusk has no profiler, virus scan, LDAP, SAML, or filter for SQL injection or XSS.";
  if (/[cx]srf/.test(words)) return "The `session` provider of `#auth` refuses requests from other sites.";
  if (/cors|origin/.test(words)) return "Write `#web { cors: { origins: […] } }`.";
  if (/rate_?limit|throttl|requests/.test(words)) return "Write `#rate_limit { … }`.";
  if (isAboutTransport(name)) return "For HTTPS, write `#web { ssl_cert: …, ssl_key: … }`.";
  if (/(^|_)(ips?|hosts?|firewall|networks?)(_|$)|list/.test(words))
    return 'Write `#middleware { before: @request.ip == "10.0.0.7" }`.';
  if (/secur|protect/.test(words))
    return "Write `#auth` or `#rate_limit` around routes, `validate` on a route, or `max_body` in `#web { … }`.";
  return 'Write `#api { auth_required: true }`, or `#auth { roles: ["admin"] } { … }` around routes.';
}
