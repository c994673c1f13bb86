import { createRequire } from "node:module";
import { text as textOf } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { mailChannel } from "../../src/directives/sending/mail.js";
import { folderWith } from "../support/folder.js";
import { listen, serve, startTusk } from "../support/serve.js";
import { tusk } from "../support/tusk.js";

const require = createRequire(import.meta.url);
const { SMTPServer } = require("smtp-server");
const ALLOW = { allow: { net: ["127.0.0.1"] } };
const PASSWORD = "p@ss word";

async function mailServer({ refuses = false } = {}) {
  const mails: { to: string[]; user: string; data: string }[] = [];
  const server = new SMTPServer({
    allowInsecureAuth: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 50,
    onAuth: ({ username, password }: any, _: unknown, done: any) =>
      password === PASSWORD ? done(null, { user: username }) : done(new Error(`${password} is wrong`)),
    async onData(stream: any, { envelope, user }: any, done: any) {
      const data = await textOf(stream);
      mails.push({ to: envelope.rcptTo.map(({ address }: any) => address), user, data });
      done(refuses ? new Error(`Refused: ${/\d{6}\s*$/.exec(data)?.[0]}`) : null);
    },
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => new Promise<void>((resolve) => server.close(resolve)));
  return { mails, url: `smtp://shop:${encodeURIComponent(PASSWORD)}@127.0.0.1:${server.server.address().port}` };
}

async function hookServer(status = 204) {
  const posts: { path: string; key: unknown; body: any }[] = [];
  const { url } = await listen(async (request, response) => {
    posts.push({ path: request.url!, key: request.headers["x-key"], body: JSON.parse(await textOf(request)) });
    response.writeHead(status, { location: "/elsewhere" }).end();
  });
  return { posts, url };
}

const limited = (alerts: string) => `#rate_limit { analytics: { alerts: { threshold: 1, ${alerts} } } }
#rate_limit 1 name: "<a>" { #api /x { return 1 } }`;

const withCodes = (methods: string) => `#auth { providers: { session: {} }, mfa: { methods: { ${methods} } } }
#api POST /send { @mfa.send(@request.body.method, @request.body.to, user: "ada") }
#api POST /verify { return { ok: @mfa.verify(@request.body.code, user: "ada") } }`;

async function codeServer(methods: string) {
  const server = await serve(withCodes(methods), ALLOW);
  const post = (path: string, body: object) =>
    server.fetch(path, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
  return { ...server, post };
}

describe("alerts", () => {
  test("go to a webhook, to Slack and by mail", async () => {
    const [hook, mail] = [await hookServer(), await mailServer()];
    const server = await serve(
      limited(`channels: ["slack", "email"], webhook: { url: "${hook.url}/a", headers: { "X-Key": "k" } }, slack: "${hook.url}/b"
        email: { smtp: "${mail.url}", from: "Shop <shop@example.com>", to: ["a@example.com", "b@example.com"] }`),
      ALLOW,
    );
    for (const status of [200, 429]) expect((await server.fetch("/x")).status).toBe(status);
    await expect.poll(() => hook.posts.length + mail.mails.length, { timeout: 10_000 }).toBe(3);
    expect(hook.posts.sort((a, b) => a.path.localeCompare(b.path))).toMatchObject([
      { key: "k", body: { refused: 1, window: 60, limit: "<a>" } },
      { body: { text: expect.stringContaining("&lt;a&gt;") } },
    ]);
    expect(mail.mails).toMatchObject([{ to: ["a@example.com", "b@example.com"], user: "shop" }]);
  });

  test("that fail are logged without credentials, and break no request", async () => {
    const [hook, mail] = [await hookServer(302), await mailServer()];
    const smtp = mail.url.replace(/:p.*@/, ":hunter2@");
    const server = await serve(
      limited(`webhook: "${hook.url}/hunter2", email: { smtp: "${smtp}", from: "a@example.com", to: "b@example.com" }`),
      ALLOW,
    );
    for (const status of [200, 429, 429]) expect((await server.fetch("/x")).status).toBe(status);
    const failures = () => server.logs.filter(({ msg }) => msg === "An alert was not sent");
    await expect.poll(() => failures().length, { timeout: 10_000 }).toBe(2);
    expect(JSON.stringify(server.logs)).not.toContain("hunter2");
    expect(hook.posts).toHaveLength(1);
  });

  test("tell of a job that fails, once", async () => {
    const hook = await hookServer();
    const cwd = folderWith({
      "main.tsk": `#cron { settings: { alerts: { webhook: "${hook.url}" } } }
#cron "@daily" { name: "a", retries: 1, retry_delay: 0\n @error("No disk") }`,
    });
    expect(await startTusk(["cron", "run", "main.tsk", "a", "--allow-net=127.0.0.1"], cwd).exited).toBe(1);
    expect(hook.posts).toMatchObject([{ body: { job: "a", attempts: 2, error: expect.stringContaining("No disk") } }]);
  });
});

describe("one-time codes", () => {
  test("arrive by webhook and by mail, and work", async () => {
    const [hook, mail] = [await hookServer(), await mailServer()];
    const { post } = await codeServer(`sms: { webhook: "${hook.url}" }
      email: { smtp: "${mail.url}", from: "shop@example.com", subject: "Hi\\r\\nBcc: x@example.com" }`);
    const verify = async (code: unknown) => (await post("/verify", { code })).json();
    const to = '+1", "code": "0';
    expect((await post("/send", { method: "sms", to })).status).toBe(204);
    expect(hook.posts[0]?.body.to).toBe(to);
    expect(await verify(hook.posts[0]?.body.code)).toEqual({ ok: true });

    for (const wrong of ["a@example.com, b@example.com", "a@example.com\r\nBcc: b@example.com", ""])
      expect((await post("/send", { method: "email", to: wrong })).ok).toBe(false);
    expect((await post("/send", { method: "email", to: "ada@example.com" })).status).toBe(204);
    expect(mail.mails).toMatchObject([{ to: ["ada@example.com"] }]);
    expect(mail.mails[0]?.data).not.toMatch(/^Bcc/m);
    expect(await verify(/code is (\d+)/.exec(mail.mails[0]!.data)?.[1])).toEqual({ ok: true });
  });

  test("that are not sent are an error, and stay out of the log", async () => {
    const [hook, mail] = [await hookServer(500), await mailServer({ refuses: true })];
    const { post, logs } = await codeServer(
      `sms: { webhook: "${hook.url}" }, email: { smtp: "${mail.url}", from: "a@example.com" }`,
    );
    for (const method of ["sms", "email"])
      expect((await post("/send", { method, to: "ada@example.com" })).status).toBeGreaterThanOrEqual(500);
    const errors = logs.map(({ error }) => error).join();
    expect(errors).toMatch(/status 500[^]*answered 450/);
    expect(errors).not.toMatch(/\b\d{6}\b|p%40ss/);
  });
});

test("mail with a password or a code demands TLS of another machine", async () => {
  // No connection is made: this looks at what the library is asked for.
  const asked = vi
    .spyOn(require("nodemailer"), "createTransport")
    .mockReturnValue({ sendMail: async () => ({ rejected: [] }), close() {} });
  onTestFinished(() => asked.mockRestore());
  const call: any = { host: { permissions: { allowsNet: () => true } } };
  const host = "mail.invalid";
  for (const [smtp, isCode] of [
    [{ host, user: "a", password: "b" }, false],
    [{ host }, true],
  ] as const) {
    await mailChannel(smtp, "a@example.com", {} as any, isCode).send(call, { subject: "", text: "", to: [], json: {} });
    expect(asked).toHaveBeenLastCalledWith(expect.objectContaining({ requireTLS: true, ignoreTLS: false }));
  }
});

describe("a channel that cannot work", () => {
  test.each([
    [limited('slack: "http://hooks.invalid/a"'), "without TLS"],
    [limited('webhook: { url: "https://a.invalid", headers: { Host: "b" } }'), "set by Tusk"],
    [limited('email: { smtp: "smtp://me@a.invalid", from: "a@example.com", to: "b@example.com" }'), "both a `user`"],
    [limited('email: { smtp: "a.invalid", from: "a@example.com", to: "nobody" }'), "expected one address"],
    [limited('channels: ["slack"]'), "is not a function"],
    [withCodes('sms: { webhook: "http://sms.invalid" }'), "without TLS"],
    [withCodes('email: { smtp: "a.invalid" }'), "needs a sender"],
    [withCodes('email: { smtp: "a.invalid", from: "a@example.com", template: "code.html" }'), "not a file's name"],
    [withCodes('sms: { webhook: "https://a.invalid", handler: "h" }'), "two ways"],
  ])("%# is refused by start-up and by a check", async (text, message) => {
    await expect(serve(text)).rejects.toThrow(message);
    const { stdout, stderr } = tusk(["check", "main.tsk"], { cwd: folderWith({ "main.tsk": text }) });
    expect(stdout + stderr).toContain(message);
  });

  test("a check takes settings from the environment on trust, and start-up wants the grant", async () => {
    const text = withCodes('email: { smtp: @env.secure("SMTP"), from: @env("FROM"), template: @env("TEXT") }');
    expect(tusk(["check", "main.tsk"], { cwd: folderWith({ "main.tsk": text }) })).toMatchObject({
      status: 0,
      stderr: expect.not.stringContaining("warning["),
    });
    const env = { SMTP: "smtps://127.0.0.1", FROM: "a@example.com", TEXT: "{code}" };
    await expect(serve(text, { env })).rejects.toThrow("may not connect to 127.0.0.1:465");
  });
});
