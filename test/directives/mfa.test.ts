import { Secret, TOTP, URI } from "otpauth";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { stopClock } from "../support/clock.js";
import { describeWithRedisServer, startRedis } from "../support/redis.js";
import { serve } from "../support/serve.js";
import { visitor } from "./session-client.js";

const SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";
const totp = (offset = 0) =>
  TOTP.generate({ secret: Secret.fromBase32(SECRET), timestamp: Date.now() + offset * 1000 });

const app = ({ mfa = "", session = "", sms = "" } = {}) => `
#auth {
  providers: { session: { ${session} }, jwt: { secret: "${"k".repeat(32)}" } }
  rbac: { roles: { owner: { inherits: ["admin"] }, admin: {}, user: {} } }
  mfa: {
    methods: { totp: { issuer: "Shop" }, sms: { template: "Shop: {code}", provider: "gateway", ${sms} } }
    ${mfa}
  }
}
#api POST /login { @auth.login(@request.body) }
#api POST /send { @mfa.send("sms", "+15550100") }
#api POST /sms { return { ok: @mfa.verify(@request.body.code) } }
#api POST /totp { return { ok: @mfa.verify(@request.body.code, "${SECRET}") } }
#api POST /token {
  passed = @mfa.verify(@request.body.code, "${SECRET}", user: "ada")
  return { token: @auth.sign({ sub: "ada", amr: passed ? ["mfa"] : [] }) }
}
#api /enroll { return @mfa.enroll("ada@example.com") }
#api /who { return { user: @auth.user, pending: @mfa.pending() } }
#auth {
  #api /me { return @auth.user }
  #web /page { return "page" }
}
`;

async function start(text = app()) {
  const sent: any[] = [];
  const server = await serve(text, { handlers: { sms: (message) => void sent.push(message) } });
  const login = async (user: object = { id: "ada" }) => {
    const client = visitor(server);
    expect((await client.post("/login", user)).status).toBe(204);
    return client;
  };
  return { server, sent, login };
}

/** Whether the code passed, or else the status. */
async function attempt(client: ReturnType<typeof visitor>, path: string, code: unknown) {
  const response = await client.post(path, { code });
  return response.ok ? ((await response.json()) as any).ok : response.status;
}

const tally = (outcomes: unknown[], wanted: unknown) => outcomes.filter((outcome) => outcome === wanted).length;

/** The clock stands still, so a code expires only where a test lets time pass. */
let pass: (seconds: number) => void;
beforeEach(() => void (pass = stopClock()));

test("a user who owes a code is nobody until it is given, and then has a new id", async () => {
  const { login, sent } = await start(app({ mfa: `redirect: "/code"` }));
  const client = await login({ id: "ada", amr: ["mfa"] });
  expect(await client.json("/who")).toEqual({ user: null, pending: { id: "ada", roles: [] } });
  expect(await client.json("/me")).toMatchObject({ status: 401, detail: "A second factor is required." });
  expect((await client.send("/page")).headers.get("location")).toBe("/code");

  await client.post("/send");
  const [{ code }] = sent;
  expect(sent).toMatchObject([{ method: "sms", to: "+15550100", text: `Shop: ${code}`, provider: "gateway" }]);
  const before = client.copy();
  expect(await attempt(client, "/sms", code)).toBe(true);
  expect(await client.json("/me")).toMatchObject({ id: "ada", amr: ["mfa"] });
  expect(await before.json("/who")).toEqual({ user: null, pending: null });
  expect(await attempt(await login(), "/sms", code)).toBe(false);
});

test("attempts are refused for the whole lockout, and no longer", async () => {
  const client = await (await start(app({ mfa: "max_attempts: 1, lockout: 600" }))).login();
  expect(await attempt(client, "/totp", "x")).toBe(false);
  pass(599);
  expect(await attempt(client, "/totp", totp())).toBe(429);
  pass(2);
  expect(await attempt(client, "/totp", totp())).toBe(true);
});

test("a sent code is one user's, and ends when it expires", async () => {
  const { server, login, sent } = await start(app({ sms: "expires_in: 60" }));
  const client = await login();
  await client.post("/send");
  pass(59);
  expect(await attempt(await login({ id: "bob" }), "/sms", sent[0].code)).toBe(false);
  expect(await attempt(visitor(server), "/sms", sent[0].code)).toBe(401);
  expect(await attempt(client, "/sms", sent[0].code)).toBe(true);

  const late = await login();
  await late.post("/send");
  pass(61);
  expect(await attempt(late, "/sms", sent[1].code)).toBe(false);
});

test("a TOTP code works once, and only near its time", async () => {
  vi.setSystemTime(new Date("2030-01-01T00:00:10Z"));
  const { login } = await start();
  expect(await attempt(await login(), "/totp", totp(-60))).toBe(false);
  expect(await attempt(await login(), "/totp", totp(60))).toBe(false);
  expect(await attempt(await login(), "/totp", totp().replace(/^.../, "$& "))).toBe(true);
  expect(await attempt(await login(), "/totp", totp())).toBe(false);
  expect(await attempt(await login(), "/totp", Number(totp(30)))).toBe(true);
});

test("a used TOTP code stays refused for as long as an unused one works", async () => {
  vi.setSystemTime(new Date("2030-01-01T00:00:00Z"));
  const [{ login }, fresh, code] = [await start(), await start(), totp(30)];
  expect(await attempt(await login(), "/totp", code)).toBe(true);
  pass(89);
  expect(await attempt(await login(), "/totp", code)).toBe(false);
  expect(await attempt(await fresh.login(), "/totp", code)).toBe(true);
});

test("what is no code counts as a wrong one, and a new login gives no new attempts", async () => {
  const { login } = await start();
  for (const code of [null, "", "used", { a: 1 }, "éééééé"])
    expect(await attempt(await login(), "/totp", code)).toBe(false);
  expect(await attempt(await login(), "/totp", totp())).toBe(429);
  expect(await attempt(await login({ id: "bob" }), "/totp", totp())).toBe(true);
});

test("the limit keeps its status when the TOTP secret is a secret value", async () => {
  const text = app({ mfa: "max_attempts: 1" }).replaceAll(`"${SECRET}"`, `@env.secure("TOTP", "${SECRET}")`);
  const client = await (await start(text)).login();
  expect([await attempt(client, "/totp", "x"), await attempt(client, "/totp", totp())]).toEqual([false, 429]);
});

test("sending is limited too, and only the last code counts", async () => {
  const { login, sent } = await start(app({ mfa: "max_attempts: 2" }));
  const client = await login();
  for (const status of [204, 204, 429]) expect((await client.post("/send")).status).toBe(status);
  expect(sent).toHaveLength(2);
  if (sent[0].code !== sent[1].code) expect(await attempt(client, "/sms", sent[0].code)).toBe(false);
  expect(await attempt(client, "/sms", sent[1].code)).toBe(true);
});

test("policies cover roles with those that inherit them, and users who ask for it", async () => {
  const policies = `policies: { staff: { roles: ["admin"] }, others: { roles: ["user"], required: false } }`;
  const { login } = await start(app({ mfa: policies }));
  const statusOf = async (user: object) => (await login({ id: 1, ...user })).status("/me");
  expect(await statusOf({ role: "user" })).toBe(200);
  expect(await statusOf({ role: "user", mfa_required: true })).toBe(401);
  expect(await statusOf({ role: "admin" })).toBe(401);
  expect(await statusOf({ role: "owner" })).toBe(401);
});

test("a token counts only with the claim `amr`", async () => {
  const { server } = await start();
  const statusWith = async (code: string) => {
    const { token } = (await (await visitor(server).post("/token", { code })).json()) as any;
    return (await server.fetch("/me", { headers: { authorization: `Bearer ${token}` } })).status;
  };
  expect([await statusWith("wrong"), await statusWith(totp())]).toEqual([401, 200]);
});

test("enrolment gives a new secret, in a URI that apps read", async () => {
  const client = visitor((await start()).server);
  const { secret, uri } = await client.json("/enroll");
  expect(URI.parse(uri)).toMatchObject({ issuer: "Shop", label: "ada@example.com", secret: { base32: secret } });
  expect((await client.json("/enroll")).secret).not.toBe(secret);
});

test("start-up refuses a method with no handler", async () => {
  await expect(serve(app())).rejects.toThrow("no handler named `sms`");
});

test("a handler that fails does not put the code in the log", async () => {
  let code = "";
  const sms = (message: any) => Promise.reject(new Error(`Could not send "${(code = message.text)}"`));
  const server = await serve(app(), { handlers: { sms } });
  const client = visitor(server);
  await client.post("/login", { id: "ada" });
  expect((await client.post("/send")).status).toBe(500);
  expect(code).toMatch(/^Shop: \d{6}$/);
  expect(JSON.stringify(server.logs)).not.toContain(code);
});

async function race(session: string, replicas: number) {
  const text = app({ session, mfa: "max_attempts: 8" });
  const [first, second = first] = await Promise.all(Array.from({ length: replicas }, () => start(text)));
  const clients = (id: string, length: number) =>
    Promise.all(Array.from({ length }, (_, index) => (index % 2 ? second : first)!.login({ id })));
  const together = async (id: string, length: number, path: string, code: string) =>
    Promise.all((await clients(id, length)).map((client) => attempt(client, path, code)));

  await (await first!.login()).post("/send");
  const [sms, apps] = [
    await together("ada", 8, "/sms", first!.sent[0].code),
    await together("bob", 8, "/totp", totp()),
  ];
  const guesses = await together("eve", 30, "/sms", "000000");
  return {
    sms: tally(sms, true),
    totp: tally(apps, true),
    checked: tally(guesses, false),
    limited: tally(guesses, 429),
  };
}

const RACED = { sms: 1, totp: 1, checked: 8, limited: 22 };

test("under concurrency, a code works once and attempts are limited", async () => {
  expect(await race("", 1)).toEqual(RACED);
});

describeWithRedisServer("in Redis", () => {
  test("that holds between replicas, and no code passes while Redis is down", async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const session = `redis: "${redis.url}"`;
    expect(await race(session, 2)).toEqual(RACED);
    const keys: string[] = await redis.call("keys", "tusk:mfa:v1:*");
    expect(keys).not.toEqual([]);
    for (const key of keys) expect(await redis.call("ttl", key)).not.toBe(-1);
    const { server } = await start(app({ session }));
    await redis.kill();
    expect((await visitor(server).post("/token", { code: totp(30) })).status).toBe(503);
  });
});
