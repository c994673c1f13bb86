/** Wrappers and limits that read like guards, and let every request through. */
import path from "node:path";
import { expect, test } from "vitest";
import { check, type Diagnostic, type TuskError } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { serve } from "../support/serve.js";

const ROUTE = '#api /a { return "in" }';
const HEAD = `#database { url: "sqlite::memory:" }
#auth { providers: { session: {} } }
locked: () => @query("SELECT 0")
`;
const ADAPTIVE = "adaptive: { factors: { request_complexity: { simple: 2, complex: 1 } } }";

/** What start-up says. A check must say the same. */
async function said(text: string): Promise<string[]> {
  const brief = ({ severity, message, hint }: Diagnostic): string => `${severity}: ${message}. ${hint}`;
  const found = await serve(HEAD + text).then(
    ({ warnings }) => warnings,
    (thrown: TuskError) => thrown.diagnostics,
  );
  const checked = await check(path.join(folderWith({ "main.tsk": HEAD + text }), "main.tsk"));
  expect(checked.map(brief)).toEqual(expect.arrayContaining(found.map(brief)));
  return found.map(brief);
}

test.each([
  [`#middleware if: @request.ip == "10.0.0.7" { ${ROUTE} }`, /^error.*write `before:`/],
  [`#middleware { if: locked() } { ${ROUTE} }`, /^error.*write `before:`/],
  [`#middleware if: @request.method != "PUT" { ${ROUTE} }`, /^warning.*nothing for `if` to skip/],
  [`#middleware { ${ROUTE} }`, /^warning.*has no settings/],
  [`#auth if: @auth.user?.admin == true { ${ROUTE} }`, /^error.*Write `check:`/],
  [`#auth if: @query("SELECT 0") { ${ROUTE} }`, /^warning: When `@query` gives 0/],
  [`#auth { if: locked(), roles: ["staff"] } { ${ROUTE} }`, /^warning: When `@query` gives 0/],
  [`#middleware { if: @env("GUARDED"), before: false } { ${ROUTE} }`, /^warning: When `@env` gives 0/],
  [`#middleware { routes: { "/a": { auth: { if: locked() } } } }\n${ROUTE}`, /^warning: When `@query` gives 0/],
  [`#rate_limit { ${ADAPTIVE} }\n${ROUTE}`, /^error: No route has a rate limit.*`limit: 100`/],
  [`#rate_limit { policies: { slow: { limit: 1 } } }\n${ROUTE}`, /^warning: No route has a rate limit/],
  [`${ROUTE}\n#middleware { debug: true }`, /Write `logging/],
])("%s is reported", async (text, pattern) => expect(await said(text)).toEqual([expect.stringMatching(pattern)]));

test.each([
  `#auth if: locked() != 0 { ${ROUTE} }`,
  `#auth if: @request.query.private { ${ROUTE} }`,
  `#auth if: @env("GUARDED", true) { ${ROUTE} }`,
  `#auth { #auth { if: @auth.user.id == "1", roles: ["staff"] } { ${ROUTE} } }`,
  `#middleware { if: locked(), logging: true } { ${ROUTE} }`,
  `#rate_limit { limit: 5, ${ADAPTIVE} }\n${ROUTE}`,
  `#rate_limit { enabled: false, ${ADAPTIVE} }\n${ROUTE}`,
  `#rate_limit { ${ADAPTIVE} }\n#api /a { rate_limit: 5 } { return 1 }`,
  `#rate_limit { ${ADAPTIVE} }\nif (@env("LIVE", false)) { #rate_limit 5 { #api /b { return 1 } } }\n${ROUTE}`,
])("%s is not", async (text) => expect(await said(text)).toEqual([]));

test("without a provider, `@auth` and a limit by user say what to add", async () => {
  const app = await serve(`#rate_limit 5 key_source: "user_id" { #api /a { return @auth.user } }`);
  expect(app.warnings[0]?.hint).toContain("providers");
  expect((await app.fetch("/a")).status).toBe(500);
  expect(JSON.stringify(app.logs)).toContain("has a provider");
});
