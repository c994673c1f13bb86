/** The page around Swagger UI, with its own script and styles. It holds nothing of the API but how to sign in. */
import type { SecurityScheme } from "./notes.js";

export const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

/**
 * Every link is a query on the page's own address, so it holds under any mount point.
 * @param schemes the credentials in a header that open the document, by provider
 * @param depth the number of segments in the page's path, below the mount point
 */
export function swaggerPage(schemes: ReadonlyMap<string, SecurityScheme>, depth: number): string {
  const fields = [...schemes].map(([name, { type, name: header = "Authorization" }]) => {
    const [label, prefix] = type === "http" ? ["Bearer token", "Bearer "] : ["API key", ""];
    const data = `name="${name}" data-header="${header.replaceAll("&", "&amp;")}" data-prefix="${prefix}"`;
    return `<label>${label} <input type="password" autocomplete="off" ${data}></label>`;
  });
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>API documentation</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="?asset=swagger-ui.css">
<link rel="stylesheet" href="?asset=page.css">
<form id="sign-in" hidden>
<h1>API documentation</h1>
<p>Enter your credentials to read it. They stay in this tab until you leave the page.</p>
${fields.join("\n")}
<button>Open</button>
</form>
<p id="failure" role="alert" hidden></p>
<noscript>Swagger UI needs JavaScript. <a href="?format=json">Read the document as JSON.</a></noscript>
<div id="swagger-ui" data-depth="${depth}"></div>
<script src="?asset=swagger-ui-bundle.js"></script>
<script src="?asset=page.js"></script>
</html>
`;
}

export const PAGE_STYLES = `body { margin: 0; background: #fafafa; color: #3b4151; font-family: sans-serif; }
#sign-in, #failure { max-width: 28rem; margin: 3rem auto 0; padding: 0 1rem; }
#sign-in label { display: block; margin: 1rem 0; font-weight: bold; }
#sign-in input { display: block; box-sizing: border-box; width: 100%; margin-top: 0.4rem; padding: 0.5rem; }
#sign-in button { padding: 0.5rem 2rem; font: inherit; }
#failure { margin-top: 1rem; color: #b00020; }
`;

export const PAGE_SCRIPT = `"use strict";
const form = document.getElementById("sign-in");
const failure = document.getElementById("failure");
const container = document.getElementById("swagger-ui");
const inputs = [...form.querySelectorAll("input")];
const tokenIn = (input) => input.value.trim().replace(/^Bearer +/i, "");

async function openDocument() {
  const filled = inputs.filter(tokenIn);
  const headers = { accept: "application/json" };
  for (const input of filled) headers[input.dataset.header] = input.dataset.prefix + tokenIn(input);
  const response = await fetch("?format=json", { headers, redirect: "manual" });
  if (!response.ok) {
    form.hidden = inputs.length === 0;
    const isSignedOut = response.status === 401 || response.type === "opaqueredirect";
    if (isSignedOut && filled.length === 0 && !form.hidden) return;
    throw new Error(isSignedOut ? "These credentials are not valid." : "The server answered " + response.status + ".");
  }
  const spec = await response.json();
  form.hidden = true;
  document.title = spec.info.title;
  // The policy lets the page call only its own server, whichever others the document names.
  const depth = Number(container.dataset.depth);
  const root = location.pathname.split("/").filter(Boolean);
  spec.servers = [{ url: [location.origin, ...root.slice(0, root.length - depth)].join("/") }];
  const ui = SwaggerUIBundle({
    spec,
    domNode: container,
    validatorUrl: null,
    queryConfigEnabled: false,
    deepLinking: true,
    onComplete: () => filled.forEach((input) => ui.preauthorizeApiKey(input.name, tokenIn(input))),
  });
}

function start(event) {
  event?.preventDefault();
  failure.hidden = true;
  openDocument().catch((error) => Object.assign(failure, { hidden: false, textContent: error.message }));
}
form.addEventListener("submit", start);
start();
`;
