/**
 * The operators for handlers. Most are only declared here, and the directive that serves a request gives their
 * behaviour.
 */

export { authOperators } from "./auth.js";
export { responseCacheOperators } from "./response-cache.js";
export { sessionOperators } from "./session.js";
export { webOperators } from "./web.js";
