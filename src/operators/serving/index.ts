export { authOperators } from "./auth.js";
export { responseCacheOperators } from "./response-cache.js";
export { sessionOperators } from "./session.js";
export { webOperators } from "./web.js";
