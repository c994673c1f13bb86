import { describe, expect, it } from "vitest";
import { listen, serve } from "../support/serve.js";

describe("a caught error", () => {
  async function caught(code: string, options = {}): Promise<any> {
    const { fetch } = await serve(
      `#api /t {\n  try { ${code} } catch (e) { return { ...e, file: e.file, line: e.line, column: e.column } }\n}`,
      options,
    );
    return (await fetch("/t")).json();
  }

  it("has every failing field, and its place", async () => {
    const error = await caught('@validate.schema({ a: "x", b: {} }, { a: "integer", b: { c: "required" } })');
    expect(error).toMatchObject({ code: "validation", line: 2, column: 9, errors: [{ field: "a" }, { field: "b.c" }] });
    expect(error.file).toMatch(/main\.tsk$/);
  });

  it("has the file's own code and fields", async () => {
    const error = await caught('@error({ code: "Gone", id: 7 })');
    expect(error).toMatchObject({ code: "validation", kind: "Gone", data: { code: "Gone", id: 7 } });
  });

  it("has the status, headers and body of a response, without the secrets that were sent", async () => {
    const { url } = await listen(({ headers, url: path }, response) => {
      response.writeHead(422, { "content-type": "application/json", "x-left": "3", "set-cookie": "id=hush" });
      response.end(path === "/big" ? "x".repeat(300_000) : JSON.stringify({ bad: headers["x-mine"]?.slice(7) }));
    });
    const options = { allow: { net: [new URL(url).host] } };
    const error = await caught(`@http.get("${url}", headers: { "x-mine": @secret("Bearer hush-hush-hush") })`, options);
    expect(error).toMatchObject({
      code: "network",
      status: 422,
      headers: { "x-left": "3" },
      body: { bad: "[secret]" },
    });
    expect(JSON.stringify(error)).not.toContain("hush");
    expect(await caught(`@http.get("${url}/big")`, options)).toMatchObject({ status: 422, body: null });
  });
});

describe("error_handling", () => {
  const FILE = `
    #api /a/{what} {
      validate: { query: { n: "integer" } }
      rate_limit: 6
      error_handling: {
        validation_errors: { status: 422, format: "json" }
        not_found: { message: "No such order", log: true }
        rate_limited: { message: "Slow down" }
        server_errors: { status: 503, format: "text" }
        codes: { Gone: { status: 410 } }
      }
    } {
      if (@params.what == "absent") { @abort(404) }
      if (@params.what == "own") { return { status: 404, body: { mine: true } } }
      if (@params.what == "gone" || @params.what == "other") { @error({ code: @params.what == "gone" ? "Gone" : "Other" }) }
      return @int(@params.what)
    }
    #web /w/{status} {
      error_handling: { auth_required: { redirect: "/login" }, auth_errors: { template: "error.html" } }
    } { @abort(@int(@params.status), "<no>") }`;
  const files = { "main.tsk": FILE, "templates/error.html": "{{ status }} {{ message }}" };

  it("changes the errors that it names, and leaves a handler's own response", async () => {
    const { fetch, logs } = await serve(files);
    const get = async (path: string) => (await fetch(path)).json();
    expect(await get("/a/1?n=x")).toMatchObject({ status: 422, errors: [{ field: "n" }] });
    expect(await get("/a/x")).toMatchObject({ status: 422, errors: [{ field: "what" }] });
    expect(await get("/a/absent")).toMatchObject({ status: 404, detail: "No such order" });
    expect(await get("/a/own")).toEqual({ mine: true });
    expect(await get("/a/gone")).toMatchObject({ status: 410, title: "Gone" });
    expect(await (await fetch("/a/other")).text()).toMatch(/^503 Service Unavailable\nRequest id/);
    const limited = await fetch("/a/1");
    expect([limited.headers.has("retry-after"), await limited.json()]).toMatchObject([true, { detail: "Slow down" }]);
    expect(logs.map(({ level }) => level)).toEqual(["warn", "error"]);
  });

  it("redirects, or renders a page", async () => {
    const { fetch } = await serve(files);
    const [login, denied] = [await fetch("/w/401"), await fetch("/w/403")];
    expect([login.status, login.headers.get("location")]).toEqual([302, "/login"]);
    expect([denied.status, await denied.text()]).toEqual([403, "403 &lt;no&gt;"]);
  });

  it("refuses a template that is not there", () =>
    expect(serve('#api /a { error_handling: { not_found: { template: "absent.html" } } } { 1 }')).rejects.toThrow(
      "There is no template",
    ));

  it.each(["{ auth_errors: { status: 200 } }", '{ auth_errors: "No" }', "true"])(
    "warns of %s, and still denies",
    async (rules) => {
      const { warnings, fetch } = await serve(`#api /a { error_handling: ${rules} } { @abort(401) }`);
      expect(warnings).toMatchObject([{ code: "ignored-setting", message: expect.stringContaining("is wrong") }]);
      expect((await fetch("/a")).status).toBe(401);
    },
  );

  it("reports by name what it does not do", async () => {
    const { warnings } = await serve('#api /a { error_handling: { auth_errors: { schema: "Denied" } } } { 1 }');
    expect(warnings).toMatchObject([{ message: expect.stringContaining("error_handling.auth_errors.schema") }]);
  });
});
