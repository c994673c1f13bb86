import path from "node:path";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { mergeOptions } from "../../src/cli/plugins.js";
import { check, defineDirective, loadString } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { serve } from "../support/serve.js";

const stamp = defineDirective({
  name: "stamp-it",
  settings: z.object({ text: z.string().default("plain"), key: z.any().optional() }),
  wrap:
    (next, { args, settings: { text, key }, route }) =>
    async (request) => {
      if (request.header("x-away")) return Response.redirect("https://other.test/", 307);
      const body = await request.body();
      const response = await next(request);
      const own = typeof key === "function" ? await key(request) : key;
      const facts = { args, text, key: own, route: route.path, params: request.params, user: request.user?.id, body };
      response.headers.set("x-stamp", JSON.stringify(facts));
      return response;
    },
});
const directives = [stamp];
const stampOf = ({ headers }) => JSON.parse(headers.get("x-stamp"));

describe("a host's directive", () => {
  test("gets its arguments, its settings and a view of the request", async () => {
    const app = await serve(
      `#auth { providers: { api_key: { keys: { ann: "0123456789abcdef" } } } }
      #auth { #stamp_it 5 text: "hi" key: @request.query.k { #api POST /u/{id} { return @request.body } } }
      #stamp-it key: "fixed" { #api /gone { @abort(410, "Gone") } }
      #stamp_it if: @request.query.on { #api /maybe { return 1 } }`,
      { directives },
    );
    const headers = { "x-api-key": "0123456789abcdef", "content-type": "application/json" };
    const response = await app.fetch("/u/7?k=v", { method: "POST", headers, body: '{"a":1}' });
    expect(await response.json()).toEqual({ a: 1 });
    expect(stampOf(response)).toEqual({
      args: [5],
      text: "hi",
      key: "v",
      route: "/u/{id}",
      params: { id: "7" },
      user: "ann",
      body: { a: 1 },
    });
    const gone = await app.fetch("/gone");
    expect([gone.status, stampOf(gone).key]).toEqual([410, "fixed"]);
    expect(stampOf(await app.fetch("/maybe"))).toBeNull();
  });

  test("may answer with headers that cannot be changed", async () => {
    const app = await serve(
      "#middleware { compression: true, after: @header('X-A', 1) } { #stamp_it { #api /a { return 1 } } }",
      { directives },
    );
    const response = await app.fetch("/a", { headers: { "x-away": "1" } });
    expect([response.status, response.headers.get("x-a")]).toEqual([307, "1"]);
  });

  test.each([
    [() => () => Promise.reject(new Error("broken")), "broken"],
    [() => () => undefined, "must give a `Response`"],
    [(next) => (request) => next({ ...request }), "Pass on the request"],
  ])("denies when it fails", async (wrap, message) => {
    const app = await serve('\n#bad { #api /a { @log("ran") } }', {
      directives: [defineDirective({ name: "bad", wrap } as never)],
    });
    expect((await app.fetch("/a")).status).toBe(500);
    expect(app.logs).toMatchObject([{ line: 2, error: expect.stringContaining(message) }]);
  });

  test("is known to a load and to a check, which judges its settings", async () => {
    const text = '#stamp_it text: 5 txet: "a" key: @request.ip { #api /a { return 1 } }';
    await expect(loadString(text)).rejects.toThrow("There is no directive");
    await expect(loadString(text, { directives })).resolves.toEqual({});
    const found = await check(path.join(folderWith({ "a.tsk": text }), "a.tsk"), { directives });
    expect(found.map(({ code }) => code)).toEqual(["directive", "ignored-setting"]);
    await expect(serve(text, { directives })).rejects.toThrow("`text` of `#stamp_it` is wrong");
  });

  test("takes any Standard Schema", async () => {
    const validate = (value) =>
      value.n === 1 ? { value } : { issues: [{ message: "must be 1", path: [{ key: "n" }] }] };
    const one = defineDirective({ name: "one", settings: { "~standard": { validate } }, wrap: (next) => next });
    await expect(serve("#one n: 2 { #api /a { return 1 } }", { directives: [one] })).rejects.toThrow(
      "`n` of `#one` is wrong: must be 1",
    );
  });

  test("a wrong definition is a TypeError, and plugins add up", async () => {
    const wrap = (next) => next;
    for (const wrong of [
      { name: "rate-limit", wrap },
      { name: "#a", wrap },
      { name: "a" },
      { name: "a", wrap, settings: {} },
    ])
      expect(() => defineDirective(wrong as never)).toThrow(TypeError);
    await expect(loadString("", { directives: [{ name: "a", wrap }] as never })).rejects.toThrow("defineDirective");
    expect(mergeOptions({ directives }, { directives }).directives).toHaveLength(2);
  });
});

describe("#custom_directive", () => {
  const PLAN = `#custom_directive {
      name: "plan", params: ["level", "tenant"], config: { status: 402 }
      validation: { level: "required|in:pro,team", tenant: "string|max:3" }
    } {
      @log(@params.tenant)
      if (@request.query.plan != @params.level) { return { status: @config.status + 0, body: "Upgrade" } }
    }\n`;

  test("runs first with its arguments, and leaves the route's own", async () => {
    const app = await serve(`${PLAN}#plan pro tenant: @request.query.t { #api /u/{id} { return @params } }`);
    expect((await app.fetch("/u/1")).status).toBe(402);
    expect(await (await app.fetch("/u/1?plan=pro&t=abc")).json()).toEqual({ id: "1" });
    expect(app.logs.at(-1)?.msg).toBe("abc");
    expect((await app.fetch("/u/1?plan=pro&t=long")).status).toBe(400);
  });

  test("wraps what is nested in it, and a failure denies", async () => {
    const app = await serve(`#custom_directive { name: "guard" } {
      #api /a { return "ran" }
      return @request.query.n == "0" ? @error("down") : @request.query.n == "1"
    }`);
    const status = async (n) => (await app.fetch(`/a?n=${n}`)).status;
    expect([await status(1), await status(2), await status(0)]).toEqual([200, 403, 500]);
  });

  test("a secret argument stays secret", async () => {
    const app = await serve(`${PLAN}#plan pro { tenant: @env.secure("T") } { #api /a { return 1 } }`, {
      env: { T: "abc" },
    });
    await app.fetch("/a");
    expect(app.logs.map(({ msg }) => msg)).toEqual(["[secret]"]);
  });

  test.each([
    ["#plan free { #api /a { return 1 } }", "The argument `level` of `#plan` must be one of"],
    ["#plan { #api /a { return 1 } }", "The argument `level` of `#plan` is required"],
    ['#plan pro tenat: "a" { #api /a { return 1 } }', "no such parameter, only level, tenant"],
    ['#custom_directive { name: "b" }', "has no handler"],
    ["#plan pro a b { #api /a { return 1 } }", "more arguments than parameters"],
    ['#plan pro level: "team" { #api /a { return 1 } }', "given twice"],
    ['#custom_directive { name: "plan" } { return 1 }', "already defined"],
    ['#custom_directive { name: "auth" } { return 1 }', "built in"],
    ["#custom_directive { params: [] } { return 1 }", "needs a name"],
    ['#custom_directive { name: "b", validation: { a: "requird" } } { return 1 }', "There is no rule"],
  ])("start-up refuses %s", async (text, message) => {
    await expect(serve(PLAN + text)).rejects.toThrow(message);
  });
});
