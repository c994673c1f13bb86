import { OAuth2Server } from "oauth2-mock-server";
import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { Issuer } from "../../src/directives/sessions/issuer.js";
import { oauth2Schema } from "../../src/directives/sessions/schemas.js";
import { Permissions } from "../../src/resolve/permissions.js";
import { isInstalled } from "../../src/source/dependency.js";
import { serve } from "../support/serve.js";
import { freePort } from "../support/servers.js";
import { visitor } from "./session-client.js";

vi.mock("../../src/source/dependency.js", { spy: true });

const issuer = new OAuth2Server();
beforeAll(async () => {
  await issuer.issuer.keys.generate("RS256");
  await issuer.start(0, "127.0.0.1");
  issuer.issuer.url = `http://127.0.0.1:${issuer.address().port}`;
}, 60_000);
afterAll(() => issuer.stop());
afterEach(() => {
  issuer.service.removeAllListeners();
  vi.mocked(isInstalled).mockReset();
});

const discovered = () => `issuer: "${issuer.issuer.url}"`;
const provider = (name: string, settings = discovered()) =>
  `${name}: { client_id: "app", client_secret: "s3cr3t", redirect_url: "https://app.example/auth/${name}/callback", ${settings} }`;
const app = (providers = provider("corp"), { beside = "", top = "" } = {}) => `
#auth {
  providers: { oauth2: { providers: { ${providers} } }, ${beside} }
  ${top}
}
#auth {
  #api /me { return @auth.user }
  #web /page { return "page" }
}
#auth provider: "corp", scopes: ["repo"] { #web /repos { return "repos" } }
`;

type Client = ReturnType<typeof visitor>;

/** Follows a redirect to the issuer, and gives the callback that it sends the browser to. */
async function authorize(client: Client, path = "/auth/corp") {
  const location = (await client.send(path)).headers.get("location") ?? "";
  expect(location).toContain(`${issuer.issuer.url}/authorize?`);
  const callback = new URL((await fetch(location, { redirect: "manual" })).headers.get("location") ?? "");
  return callback.pathname + callback.search;
}

const signIn = async (client: Client, path?: string) => client.send(await authorize(client, path));

test("a protected page leads through the issuer, with PKCE, and back", async () => {
  const client = visitor(await serve(app()));
  expect(await client.status("/me")).toBe(401);
  const { searchParams } = new URL((await client.send("/page")).headers.get("location") ?? "");
  expect(Object.fromEntries(searchParams)).toMatchObject({
    response_type: "code",
    code_challenge_method: "S256",
    scope: "openid email profile",
  });
  let sent: unknown;
  issuer.service.once("beforeResponse", (_, request) => (sent = request.body));
  issuer.service.once("beforeUserinfo", ({ body }) => Object.assign(body, { email: "j@example.com", role: "admin" }));
  expect((await signIn(client, "/page?tab=2")).headers.get("location")).toBe("/page?tab=2");
  expect(sent).toMatchObject({
    code_verifier: expect.any(String),
    client_secret: "s3cr3t",
    redirect_uri: "https://app.example/auth/corp/callback",
  });
  expect(await client.json("/me")).toEqual({
    id: "corp:johndoe",
    provider: "corp",
    provider_id: "johndoe",
    email: "j@example.com",
    roles: [],
  });
});

test("a state that is wrong, missing, another browser's or replayed signs nobody in", async () => {
  const server = await serve(app());
  const [client, other] = [visitor(server), visitor(server)];
  const callback = await authorize(client);
  await authorize(other);
  const attempts: [Client, string][] = [
    [client, callback.replace(/state=[^&]+/, `state=${"A".repeat(43)}`)],
    [client, callback.replace(/&?state=[^&]+/, "")],
    [other, callback],
    [visitor(server), callback],
  ];
  for (const [who, path] of attempts) expect([await who.status(path), await who.status("/me")]).toEqual([400, 401]);

  const copies = [client.copy(), client.copy(), client.copy()];
  const statuses = await Promise.all(copies.map((copy) => copy.status(callback)));
  expect(statuses.toSorted((a, b) => a - b)).toEqual([302, 400, 400]);
  expect([await client.status(callback), await client.status("/me")]).toEqual([400, 401]);
});

test("one provider's state and session do not count for another", async () => {
  const client = visitor(await serve(app(`${provider("corp")}, ${provider("guest")}`)));
  expect(await client.status("/page")).toBe(401);
  const callback = await authorize(client, "/auth/guest");
  expect(await client.status(callback.replace("guest", "corp"))).toBe(400);
  issuer.service.once("beforeResponse", ({ body }) => Object.assign(body, { scope: "repo" }));
  await client.send(callback);
  expect([await client.status("/page"), await client.status("/repos")]).toEqual([200, 302]);
});

test("`return_to` leads only to this site", async () => {
  const client = visitor(await serve(app()));
  const after = async (target: string) =>
    (await signIn(client, `/auth/corp?return_to=${encodeURIComponent(target)}`)).headers.get("location");
  const host = "other.example";
  for (const start of ["https://", "//", "/\\", "/\t/", "/.//", "/a/..//", " //", "javascript:", ""]) {
    expect(await after(start + host)).toBe("/");
  }
  expect(await after("/a b?é=1\r\nX: y")).toBe("/a%20b?%C3%A9=1X:%20y");
});

test.each([
  ["nonce", "another"],
  ["aud", "another"],
  ["iss", "https://other.example"],
  ["exp", 1],
])("an ID token with a wrong %s is refused, and is not logged", async (claim, value) => {
  const server = await serve(app());
  const client = visitor(server);
  issuer.service.on("beforeTokenSigning", ({ payload }) => (payload[claim] = value));
  expect([(await signIn(client)).status, await client.status("/me")]).toEqual([502, 401]);
  expect(JSON.stringify(server.logs)).toContain("An OAuth sign-in failed");
  expect(JSON.stringify(server.logs)).not.toMatch(/eyJ|s3cr3t/);
});

test("a user who declines gets 403", async () => {
  const client = visitor(await serve(app()));
  const callback = await authorize(client);
  expect(await client.status(callback.replace(/code=[^&]+/, "error=access_denied"))).toBe(403);
});

test("a further scope is asked for once", async () => {
  const server = await serve(app());
  const [refused, granted] = [visitor(server), visitor(server)];
  await signIn(refused);
  await signIn(refused, "/repos");
  expect(await refused.status("/repos")).toBe(403);
  issuer.service.once("beforeResponse", ({ body }) => Object.assign(body, { scope: "openid,repo" }));
  await signIn(granted, "/repos");
  expect(await granted.status("/repos")).toBe(200);
});

test("a server with three URLs works, and `user` maps or refuses its profile", async () => {
  const { url } = issuer.issuer;
  const settings = `authorization_url: "${url}/authorize", token_url: "${url}/token", userinfo_url: "${url}/userinfo",
    client_auth: "basic", user: (profile) => profile.login == "ada" ? { id: profile.id, roles: ["admin"] } : null`;
  const client = visitor(await serve(app(provider("corp", settings))));
  issuer.service.once("beforeUserinfo", (response) => (response.body = { id: 8, login: "eve" }));
  expect([(await signIn(client)).status, await client.status("/me")]).toEqual([403, 401]);
  issuer.service.once("beforeUserinfo", (response) => (response.body = { id: 7, login: "ada" }));
  await signIn(client);
  expect(await client.json("/me")).toEqual({ id: "corp:7", roles: ["admin"] });
});

test("sign-in works under a rule for every path, and with a Strict cookie", async () => {
  const more = { beside: `session: { same_site: "strict" }`, top: `routes: { "/": { required: true } }` };
  const client = visitor(await serve(app(provider("corp"), more)));
  expect(await (await signIn(client, "/page?a=1&b=2")).text()).toContain('content="0;url=/page?a=1&#38;b=2"');
  expect(await client.status("/page")).toBe(200);
});

test("an issuer that is down stops neither start-up nor a later sign-in", async () => {
  const [late, port] = [new OAuth2Server(), await freePort()];
  const client = visitor(await serve(app(provider("corp", `issuer: "http://127.0.0.1:${port}"`))));
  expect(await client.status("/auth/corp")).toBe(502);
  await late.start(port, "127.0.0.1");
  late.issuer.url = `http://127.0.0.1:${port}`;
  expect(await client.status("/auth/corp").finally(() => late.stop())).toBe(302);
});

test("the presets name their servers, and contact none when they are made", () => {
  const written = { client_id: "app", redirect_url: "https://app.example/back" };
  const settings = oauth2Schema.parse({ providers: { any: written } }).providers.any!;
  const preset = (name: string) => new Issuer(name, settings, new Permissions({}, false, []), vi.fn()).settings;
  expect(preset("google").issuer).toBe("https://accounts.google.com");
  expect(preset("github").token_url).toBe("https://github.com/login/oauth/access_token");
});

test.each([
  ["", "needs an `issuer`"],
  [`issuer: "http://id.example"`, "must use HTTPS"],
  [`issuer: "https://id.example", user: "absent"`, "no handler named `absent`"],
  [`issuer: "https://id.example", login_path: "/auth/corp/callback"`, "Two OAuth routes"],
])("start-up refuses the settings { %s }", async (settings, message) => {
  await expect(serve(app(provider("corp", settings)))).rejects.toThrow(message);
});

test("a sandboxed file needs a grant for its issuer", async () => {
  await expect(serve(app(), { sandbox: true })).rejects.toThrow("cannot connect to 127.0.0.1");
  const client = visitor(await serve(app(), { sandbox: true, allow: { net: ["127.0.0.1"] } }));
  expect((await signIn(client)).status).toBe(302);
});

test("without openid-client, start-up gives the install command", async () => {
  vi.mocked(isInstalled).mockReturnValue(false);
  await expect(serve(app())).rejects.toMatchObject({ diagnostics: [{ hint: "Run `npm install openid-client`." }] });
});
