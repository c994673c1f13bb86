import type { Family } from "../evaluate/registry.js";
import { arrayOperators } from "./array.js";
import { cacheOperators } from "./cache/index.js";
import { choiceOperators } from "./choice.js";
import { cryptoOperators } from "./crypto.js";
import { dateOperators } from "./dates.js";
import { encodingOperators } from "./encodings.js";
import { environmentOperators } from "./environment.js";
import { fileOperators } from "./files.js";
import { fujsenOperators } from "./fujsen/index.js";
import { metricOperators } from "./metrics.js";
import { networkOperators } from "./network/index.js";
import { numberOperators } from "./numbers.js";
import { objectOperators } from "./object.js";
import { outputOperators } from "./output.js";
import { queryOperators } from "./query/index.js";
import { recoveryOperators } from "./recovery.js";
import { refusedOperators } from "./refused.js";
import { regexOperators } from "./regex.js";
import { authOperators, responseCacheOperators, sessionOperators, webOperators } from "./serving/index.js";
import { stringOperators } from "./string.js";
import { typeOperators } from "./types.js";
import { validationOperators } from "./validate/index.js";

/** Every built-in operator, in the order of the reference page. */
export const operatorFamilies: readonly Family[] = [
  { title: "Environment", operators: () => environmentOperators },
  { title: "Files", heads: "file", operators: () => fileOperators },
  { title: "Choice", operators: () => choiceOperators },
  { title: "Types", operators: () => typeOperators },
  { title: "Strings", operators: () => stringOperators },
  { title: "Lists", operators: () => arrayOperators },
  { title: "Objects", operators: () => objectOperators },
  { title: "Numbers", operators: () => numberOperators },
  { title: "Dates", heads: "date now time timestamp seconds_until_midnight", operators: () => dateOperators },
  {
    title: "Encodings",
    heads: "json yaml toml base64 url hash uuid encrypt decrypt regex",
    operators: () => [...encodingOperators, ...cryptoOperators, ...regexOperators],
  },
  {
    title: "Logs and metrics",
    heads: "log print progress sleep metrics",
    operators: () => [...outputOperators, ...metricOperators],
  },
  { title: "Validation", heads: "validate", operators: () => validationOperators },
  { title: "Databases", heads: "query Query sql db", operators: () => queryOperators },
  { title: "Cache", heads: "cache", operators: () => cacheOperators },
  { title: "Network", heads: "http host java", operators: () => networkOperators },
  { title: "Recovery", heads: "try retry timeout circuit", operators: () => recoveryOperators },
  { title: "JavaScript", heads: "fujsen", operators: () => fujsenOperators },
  {
    title: "Handlers",
    heads: "render render_with_layout render_json redirect abort header invalidate_cache",
    operators: () => [...webOperators, ...responseCacheOperators],
  },
  { title: "Sign-in", heads: "auth password session mfa", operators: () => [...authOperators, ...sessionOperators] },
  { title: "Refused", operators: () => refusedOperators },
];
