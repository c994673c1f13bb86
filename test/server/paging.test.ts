import { describe, expect, it } from "vitest";
import { serve } from "../support/serve.js";

describe("optional segments", () => {
  it("matches each form, and gives null for a segment that is left out", async () => {
    const { fetch } = await serve(`
      #api /blog/{year?}/:month? { validate: { params: { year: "integer" } } } { return [@params.year, @params.month] }
      #api /blog/latest { return "latest" }
      #api /{lang?} { return @params.lang ?? "en" }`);
    const get = async (path: string) => (await fetch(path)).json();
    expect(await get("/blog")).toEqual([null, null]);
    expect(await get("/blog/2024/")).toEqual([2024, null]);
    expect(await get("/blog/2024/05")).toEqual([2024, "05"]);
    expect(await get("/blog/latest")).toBe("latest");
    expect([await get("/"), await get("/de")]).toEqual(["en", "de"]);
    expect((await fetch("/blog/x")).status).toBe(400);
    expect((await fetch("/blog/1/2/3")).status).toBe(404);
    expect((await fetch("/blog", { method: "POST" })).headers.get("allow")).toBe("GET, HEAD");
  });

  it.each([
    ["#api /a/{b?}/c { return 1 }", "is not a route"],
    ["#api /a/{b?}/* { return 1 }", "is not a route"],
    ["#api /a/{b?} { return 1 }\n#api /a { return 2 }", "declared twice"],
  ])("refuses %j", (file, message) => expect(serve(file)).rejects.toThrow(message));

  it("invalidates the cached response of one form", async () => {
    const { fetch } = await serve(`
      #api { base_path: "/v1" }
      #api /list/{tag?} { cache: 60 } { return @uuid() }
      #api POST /drop { return @invalidate_cache("/list") }`);
    const both = () => Promise.all(["/v1/list", "/v1/list/a"].map(async (path) => (await fetch(path)).json()));
    const [bare, tagged] = await both();
    await fetch("/v1/drop", { method: "POST" });
    expect(await both()).toEqual([expect.not.stringMatching(bare as string), tagged]);
  });
});

describe("pagination", () => {
  const FILE = `
    #api { response: { format: "json", pagination: { enabled: true, default_per_page: "5", max_per_page: 10 } } }
    #api /a { return @try(@request.pagination, "hidden") }
    #api /b { pagination: { default_per_page: 50 } } { return @request.pagination }
    #api /off { pagination: false } { return [@request.pagination] }
    #api /host { handler: "list" }`;
  const handlers = { list: ({ pagination }: any) => pagination };

  it("gives the page, its size and its offset", async () => {
    const { fetch, warnings } = await serve(FILE, { handlers });
    const get = async (path: string) => (await fetch(path)).json();
    expect(await get("/a?page=")).toEqual({ page: 1, per_page: 5, offset: 0 });
    expect(await get("/a?page=3&per_page=999")).toEqual({ page: 3, per_page: 10, offset: 20 });
    expect(await get("/b?page=2")).toEqual({ page: 2, per_page: 50, offset: 50 });
    expect(await get("/host?page=2")).toEqual({ page: 2, per_page: 5, offset: 5 });
    expect(await get("/off?page=x")).toEqual([null]);
    expect(warnings).toEqual([]);
  });

  it.each(["page=abc", "page=0", "page=-1", "page=1.5", "page=1&page=2", "page=99999999999", "per_page=0"])(
    "answers ?%s with 400",
    async (query) => {
      const { fetch } = await serve(FILE, { handlers });
      for (const path of ["/a", "/b", "/host"]) {
        const problem = await (await fetch(`${path}?${query}`)).json();
        expect(problem).toMatchObject({ status: 400, errors: [{ in: "query", field: query.split("=")[0] }] });
      }
    },
  );

  it("reports the rest of `response` by name, and sizes that contradict each other", async () => {
    const { warnings } = await serve(`#api { response: { format: "xml", include_metadata: true } }\n#api /a { 1 }`);
    expect(warnings.map(({ message }) => /`response\.(\w+)`/.exec(message)?.[1])).toEqual([
      "format",
      "include_metadata",
    ]);
    const contradicting = "#api { response: { pagination: { default_per_page: 9, max_per_page: 3 } } }";
    expect((await serve(contradicting)).warnings[0].message).toContain("above `max_per_page`");
  });
});
