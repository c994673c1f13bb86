/** A client that keeps cookies, as one browser does. */
interface Server {
  fetch(path: string, init?: RequestInit): Promise<Response>;
}

export function visitor(server: Server, cookies = new Map<string, string>()) {
  async function send(path: string, init: RequestInit & { headers?: Record<string, string> } = {}) {
    const cookie = [...cookies].map(([name, value]) => `${name}=${value}`).join("; ");
    const response = await server.fetch(path, { ...init, headers: { ...(cookie && { cookie }), ...init.headers } });
    for (const line of response.headers.getSetCookie()) {
      const [, name = "", value] = /^([^=]+)=([^;]*)/.exec(line) ?? [];
      if (value) cookies.set(name, value);
      else cookies.delete(name);
    }
    return response;
  }
  return {
    cookies,
    send,
    status: async (path: string) => (await send(path)).status,
    json: async (path: string): Promise<any> => (await send(path)).json(),
    post: (path: string, body: unknown = {}) =>
      send(path, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) }),
    /** Another client with the cookies that this one has now. */
    copy: (other = server) => visitor(other, new Map(cookies)),
  };
}
