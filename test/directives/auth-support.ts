import jwt from "jsonwebtoken";
import { serve } from "../support/serve.js";

export const SECRET = "0123456789abcdef0123456789abcdef";
export const JWT = 'jwt: { secret: @env.secure("SECRET") }';

type Server = Awaited<ReturnType<typeof serve>>;

export function start(text: string, env: Record<string, string> = {}) {
  return serve(text, { env: { SECRET, ...env } });
}

/** The routes, under a `jwt` provider. */
export function withJwt(routes: string, configuration = "") {
  return start(`#auth {\n providers: { ${JWT} }\n ${configuration}\n}\n${routes}`);
}

export function bearer(token: string) {
  return { authorization: `Bearer ${token}` };
}

export function as(claims: object = {}) {
  return bearer(jwt.sign({ sub: "ann", ...claims }, SECRET, { expiresIn: 600 }));
}

export async function status(server: Server, path: string, headers: Record<string, string> = {}) {
  const response = await server.fetch(path, { headers });
  await response.arrayBuffer();
  return response.status;
}

export async function json(server: Server, path: string, headers: Record<string, string> = {}): Promise<any> {
  return (await server.fetch(path, { headers })).json();
}

export async function post(server: Server, path: string, body: unknown = {}, headers: Record<string, string> = {}) {
  const response = await server.fetch(path, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(body),
  });
  return { status: response.status, headers: response.headers, body: (await response.json()) as any };
}
