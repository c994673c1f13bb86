/** The ways in which providers' answers differ. The provider here writes them as text, so that large ids stay exact. */
import { expect, test } from "vitest";
import { listen, serve } from "../support/serve.js";
import { visitor } from "./session-client.js";

type Answer = readonly [status: number, text: string, headers?: Record<string, string>];

const TOKEN = "the-access-token";
const encoded = (text: string) => Buffer.from(text).toString("base64url");

async function start({ discovers = false, settings = "", slash = "", claims = "" } = {}) {
  const answers: Record<string, Answer> = { me: [200, '{"sub":"ann"}'] };
  let nonce: string | null = null;
  const { url } = await listen((request, response) => {
    const payload = `{"iss":"${base}","sub":"ann","aud":"app","iat":1,"exp":9999999999,"nonce":"${nonce}"${claims}}`;
    const id_token = `${encoded('{"alg":"RS256"}')}.${encoded(payload)}.AAAA`;
    const name = request.url?.split("/").at(-1) ?? "";
    const endpoints = {
      authorization_endpoint: base,
      token_endpoint: `${base}/token`,
      userinfo_endpoint: `${base}/me`,
    };
    const usual =
      name === "token" ? { access_token: TOKEN, token_type: "bearer", id_token } : { issuer: base, ...endpoints };
    const [status, text, headers] = answers[name] ?? [200, JSON.stringify(usual)];
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(text);
  });
  const base: string = `${url}/realms/shop`;
  const where = discovers
    ? `issuer: "${base}${slash}"`
    : `authorization_url: "${base}/auth", token_url: "${base}/token", userinfo_url: "${base}/me"`;
  const server = await serve(`
#auth { providers: { oauth2: { providers: { corp: {
  client_id: "app", client_secret: "s3cr3t", redirect_url: "https://app.example/back", ${where}, ${settings}
} } } } }
#auth { #api /me { return @auth.user } }`);
  /** The user's id, or else the status. */
  async function signIn(query = "code=the-code") {
    const client = visitor(server);
    const begun = await client.send("/auth/corp");
    if (begun.status !== 302) return begun.status;
    const { searchParams } = new URL(begun.headers.get("location") ?? "");
    nonce = searchParams.get("nonce");
    const status = await client.status(`/back?${query}&state=${searchParams.get("state")}`);
    return (await client.json("/me")).id ?? status;
  }
  return { answers, signIn, base, log: () => JSON.stringify(server.logs) };
}

test.each([true, false])("an issuer with a path works (discovery: %s)", async (discovers) => {
  expect(await (await start({ discovers })).signIn()).toBe("corp:ann");
});

test("an issuer that has another name says which", async () => {
  const { signIn, log, base } = await start({ discovers: true, slash: "/" });
  expect(await signIn()).toBe(502);
  expect(log()).toContain(`The provider calls itself ${base}"`);
});

test("the id is found in a wrapped profile, and stays exact", async () => {
  const { answers, signIn, log } = await start();
  for (const [profile, wanted] of [
    ['{"data":{"id":"12"},"errors":[{"title":"A field is hidden"}]}', "corp:12"],
    ['{"data":[{"id":13}],"error":{"code":"ok","message":""}}', "corp:13"],
    ['{"ok":true,"user":{"id":"U1"}}', "corp:U1"],
    ['{"id":9007199254740992}', "corp:9007199254740992"],
    ['{"id":9007199254740993}', "corp:9007199254740993"],
    ['{"data":{"id":18446744073709551615}}', "corp:18446744073709551615"],
    ['{"id":9007199254740993.5}', 502],
    ['{"id":1e30}', 502],
    ['{"data":[{"id":1},{"id":2}]}', 502],
    ["<html>", 502],
    ['{"uuid":"u","name":"Ann"}', 502],
  ] as const) {
    answers.me = [200, profile];
    expect([profile, await signIn()]).toEqual([profile, wanted]);
  }
  expect(log()).toContain("Its fields: uuid, name");
});

test("`id_field` names the id, and nothing else stands in for it", async () => {
  const { answers, signIn } = await start({ settings: 'id_field: "account.uuid"' });
  expect(await signIn()).toBe(502);
  answers.me = [200, '{"id":1,"account":{"uuid":"u"}}'];
  expect(await signIn()).toBe("corp:u");
});

test("with `userinfo: false` the ID token is the profile, with exact numbers", async () => {
  const settings = 'userinfo: false, id_field: "number"';
  const { answers, signIn } = await start({ discovers: true, settings, claims: ',"number":9007199254740993' });
  answers.me = [401, ""];
  expect(await signIn()).toBe("corp:9007199254740993");
});

test("userinfo about another user signs nobody in", async () => {
  const { answers, signIn } = await start({ discovers: true });
  answers.me = [200, '{"sub":"bob"}'];
  expect(await signIn()).toBe(502);
});

const challenge = {
  "www-authenticate": `Bearer error="invalid_token", error_description="${TOKEN} is for another API"`,
};

test.each([true, false])("the log has the provider's reason, and no secret (discovery: %s)", async (discovers) => {
  const { answers, signIn, log } = await start({ discovers });
  const failures: [string, Answer, number, string][] = [
    ["me", [401, "", challenge], 502, "[secret] is for another API"],
    ["me", [403, '{"message":"Account suspended"}'], 502, "403: Account suspended"],
    ["me", [200, '{"sub":"ann","error":{"message":"Session expired"}}'], 502, "200: Session expired"],
    ["me", [200, '{"errors":[{"detail":"Over quota"}]}'], 502, "Over quota"],
    ["token", [200, '{"error":"bad_verification_code","error_description":"the-code is old"}'], 400, "is old"],
    ["token", [200, "error=incorrect_client_credentials"], 502, "incorrect_client_credentials"],
    ["token", [401, '{"error":"invalid_client","error_description":"s3cr3t has expired"}'], 502, "has expired"],
  ];
  for (const [endpoint, answer, status, reason] of failures) {
    answers[endpoint] = answer;
    expect(await signIn()).toBe(status);
    expect(log()).toContain(reason);
  }
  expect(await signIn("error=invalid_scope&error_description=No+such+scope")).toBe(502);
  expect(log()).toContain("invalid_scope; No such scope");
  expect(log()).not.toMatch(/the-access-token|s3cr3t|the-code|eyJ/);
});
