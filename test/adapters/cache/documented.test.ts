import { readFileSync } from "node:fs";
import { cacheContract } from "./contract.js";

const page = readFileSync(new URL("../../../docs/caching.md", import.meta.url), "utf8");
const [, code] = /```js\n(export function mapCache[^]*?)```/.exec(page);
const { mapCache } = await import(`data:text/javascript,${encodeURIComponent(code)}`);

cacheContract("the adapter in docs/caching.md", mapCache);
