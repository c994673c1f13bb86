import type { Operator } from "../evaluate/operator.js";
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
import { authOperators } from "./serving/auth.js";
import { responseCacheOperators } from "./serving/response-cache.js";
import { sessionOperators } from "./serving/session.js";
import { webOperators } from "./serving/web.js";
import { stringOperators } from "./string.js";
import { typeOperators } from "./types.js";
import { validationOperators } from "./validate/index.js";

/** Every built-in operator, in the order of the reference page. */
export const operatorFamilies: readonly { title: string; operators: readonly Operator[] }[] = [
  { title: "Environment", operators: environmentOperators },
  { title: "Files", operators: fileOperators },
  { title: "Choice", operators: choiceOperators },
  { title: "Types", operators: typeOperators },
  { title: "Strings", operators: stringOperators },
  { title: "Lists", operators: arrayOperators },
  { title: "Objects", operators: objectOperators },
  { title: "Numbers", operators: numberOperators },
  { title: "Dates", operators: dateOperators },
  { title: "Encodings", operators: [...encodingOperators, ...cryptoOperators, ...regexOperators] },
  { title: "Logs and metrics", operators: [...outputOperators, ...metricOperators] },
  { title: "Validation", operators: validationOperators },
  { title: "Databases", operators: queryOperators },
  { title: "Cache", operators: cacheOperators },
  { title: "Network", operators: networkOperators },
  { title: "Recovery", operators: recoveryOperators },
  { title: "JavaScript", operators: fujsenOperators },
  { title: "Handlers", operators: [...webOperators, ...responseCacheOperators] },
  { title: "Sign-in", operators: [...authOperators, ...sessionOperators] },
  { title: "Refused", operators: refusedOperators },
];
