/** Reads an OAuth provider's answers before openid-client does, whose errors leave out the reason that the provider gave. */
import { type Dict, isDict } from "../../evaluate/values/value.js";
import { DataError, parseData } from "../../resolve/data-formats.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import type { Limits } from "../../source/limits.js";
import { objectIn } from "../auth/jwt-format.js";
import { boundedText, causesOf, fetchFailureReason } from "../auth/remote.js";
import { HttpRefusal } from "../directive.js";
import type { IssuerSettings } from "./schemas.js";

/** The fields in which providers explain a failure. No other is logged, since it could hold a token. */
const REASON_FIELDS = ["error", "errors", "code", "error_description", "message", "title", "detail"];
const SECRET_PARAMETERS = ["code", "code_verifier"];
/** The error codes for an authorization code that has expired or was used. The second is GitHub's. */
const STALE_CODE = ["invalid_grant", "bad_verification_code"];
const MOST_CHARACTERS = 500;

type AnswerFields = Readonly<Record<string, unknown>>;

interface IssuerRequest {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: unknown;
}

class ProviderError extends Error {
  readonly code: string | undefined;

  constructor(
    message: string,
    code?: unknown,
    readonly isDeclined = false,
  ) {
    super(message.slice(0, MOST_CHARACTERS));
    this.code = typeof code === "string" && /^\w{1,64}$/.test(code) ? code : undefined;
  }
}

/** Throws for a failure, also one that has the status 200. */
export async function checkedAnswer(
  response: Response,
  sent: IssuerRequest,
  settings: IssuerSettings,
): Promise<Response> {
  const { status, ok, headers } = response;
  const text = await boundedText(response);
  const fields = fieldsIn(text);
  const isUserinfo = /^Bearer /i.test(sent.headers.authorization ?? "");
  if (!ok || reportsFailure(fields)) {
    const said = [...reasonsIn(fields), headers.get("www-authenticate")].filter(Boolean).join("; ");
    const hide = (words: string): string =>
      secretsOf(sent, settings).reduce((sofar, secret) => sofar.replaceAll(secret, "[secret]"), words);
    const hint = isUserinfo && settings.issuer ? " (`userinfo: false` signs in with the ID token alone)" : "";
    const message = `${sent.url.origin}${sent.url.pathname} answered ${status}${said && `: ${hide(said)}`}${hint}`;
    throw new ProviderError(message, typeof fields.error === "string" && hide(fields.error));
  }
  // With no `issuer` there is nothing to check an ID token against, and the profile comes from `userinfo_url`.
  const dropsIdToken = !settings.issuer && !isUserinfo && "id_token" in fields;
  return new Response(dropsIdToken ? JSON.stringify({ ...fields, id_token: undefined }) : text || null, {
    status,
    headers,
  });
}

/**
 * Reads a userinfo response, and keeps large ids exact. The signature of a signed profile is not checked: like a plain
 * one, it is trusted because of the connection that it came over.
 */
export async function profileIn(response: Response, limits: Limits): Promise<Dict> {
  const text = await response.text();
  const isSigned = /^application\/jwt\b/i.test(response.headers.get("content-type") ?? "");
  try {
    const profile = (isSigned ? objectIn(text.split(".")[1] ?? "", limits) : parseData(text, "json", limits)) ?? null;
    if (isDict(profile)) return profile;
  } catch (thrown) {
    if (!(thrown instanceof DataError)) throw thrown;
  }
  throw new ProviderError("The profile cannot be read as a JSON object");
}

export function callbackError(query: URLSearchParams): Error {
  const code = query.get("error");
  const said = reasonsIn(Object.fromEntries([...query].filter(([name]) => name.startsWith("error"))));
  return new ProviderError(`The provider sent the user back with: ${said.join("; ")}`, code, code === "access_denied");
}

/** What to log, and what to tell the browser. */
export function describeSignInFailure(thrown: unknown): {
  reason: string;
  code: string | undefined;
  refusal: HttpRefusal;
} {
  const causes = causesOf(thrown);
  causes.forEach(rethrowMissingPart);
  const known = causes.find((error) => error instanceof ProviderError);
  const refusal = known?.isDeclined
    ? new HttpRefusal(403, "The sign-in was declined.")
    : new HttpRefusal(STALE_CODE.includes(known?.code ?? "") ? 400 : 502, "The provider did not confirm the sign-in.");
  return { reason: known?.message ?? fetchFailureReason(thrown) + otherIssuer(causes), code: known?.code, refusal };
}

/**
 * A hint with the name that the provider gives itself. `issuer` must match that exactly, with its path and any final
 * slash.
 */
function otherIssuer(causes: readonly Error[]): string {
  const { body, claims } = (causes.at(-1)?.cause ?? {}) as { body?: AnswerFields; claims?: AnswerFields };
  const named = body?.issuer ?? claims?.iss;
  return typeof named === "string" ? `. The provider calls itself ${named.slice(0, MOST_CHARACTERS)}` : "";
}

/** True if the body reports a failure. `errors` beside a result concerns only some field, and `error` may say "ok". */
function reportsFailure({ error, errors, ok, data, id, sub, access_token }: AnswerFields): boolean {
  const hasError = reasonsIn(error).some((reason) => !/^(ok|success|0)$/i.test(reason));
  return hasError || ok === false || (reasonsIn(errors).length > 0 && !(data ?? id ?? sub ?? access_token));
}

function fieldsIn(text: string): AnswerFields {
  try {
    return Object(JSON.parse(text)) as AnswerFields;
  } catch {
    return /^\w+=\S*$/.test(text.trim()) ? Object.fromEntries(new URLSearchParams(text.trim())) : {};
  }
}

function reasonsIn(value: unknown, depth = 0): string[] {
  if (!value || depth > 3) return [];
  if (typeof value !== "object") return [String(value as string | number | true)];
  const parts: unknown[] = Array.isArray(value) ? value : REASON_FIELDS.map((name) => (value as AnswerFields)[name]);
  return parts.flatMap((part) => reasonsIn(part, depth + 1));
}

/** A provider may quote what it refuses. */
function secretsOf({ headers, body }: IssuerRequest, { client_secret }: IssuerSettings): string[] {
  const parameters = body instanceof URLSearchParams ? SECRET_PARAMETERS.map((name) => body.get(name)) : [];
  const secrets = [client_secret, headers.authorization?.split(" ")[1], ...parameters];
  return secrets.flatMap((secret) => (secret ? [secret, encodeURIComponent(secret)] : []));
}
