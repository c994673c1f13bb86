import type { Family } from "../evaluate/host/registry.js";
import { onFirstUse } from "../source/dependency.js";
import { arrayOperators } from "./array.js";
import { choiceOperators } from "./choice.js";
import { environmentOperators } from "./environment.js";
import { numberOperators } from "./numbers.js";
import { objectOperators } from "./object.js";
import { refusedOperators } from "./refused.js";
import { stringOperators } from "./string.js";
import { typeOperators } from "./types.js";

const PART = "some of its operators";
const cache = onFirstUse(PART, () => require("./cache/index.js") as typeof import("./cache/index.js"));
const crypto = onFirstUse(PART, () => require("./crypto.js") as typeof import("./crypto.js"));
const dates = onFirstUse(PART, () => require("./dates.js") as typeof import("./dates.js"));
const encodings = onFirstUse(PART, () => require("./encodings.js") as typeof import("./encodings.js"));
const files = onFirstUse(PART, () => require("./files.js") as typeof import("./files.js"));
const fujsen = onFirstUse(PART, () => require("./fujsen/index.js") as typeof import("./fujsen/index.js"));
const metrics = onFirstUse(PART, () => require("./metrics.js") as typeof import("./metrics.js"));
const network = onFirstUse(PART, () => require("./network/index.js") as typeof import("./network/index.js"));
const output = onFirstUse(PART, () => require("./output.js") as typeof import("./output.js"));
const programs = onFirstUse(
  PART,
  () => require("./programs/secret-command.js") as typeof import("./programs/secret-command.js"),
);
const query = onFirstUse(PART, () => require("./query/index.js") as typeof import("./query/index.js"));
const recovery = onFirstUse(PART, () => require("./recovery.js") as typeof import("./recovery.js"));
const regex = onFirstUse(PART, () => require("./regex.js") as typeof import("./regex.js"));
const serving = onFirstUse(PART, () => require("./serving/index.js") as typeof import("./serving/index.js"));
const validation = onFirstUse(PART, () => require("./validate/index.js") as typeof import("./validate/index.js"));

/** Every built-in operator, in the order of the reference page. */
export const operatorFamilies: readonly Family[] = [
  { title: "Environment", operators: () => environmentOperators },
  { title: "Secret managers", heads: "secret", operators: () => programs().secretCommandOperators },
  { title: "Files", heads: "file", operators: () => files().fileOperators },
  { title: "Choice", operators: () => choiceOperators },
  { title: "Types", operators: () => typeOperators },
  { title: "Strings", operators: () => stringOperators },
  { title: "Lists", operators: () => arrayOperators },
  { title: "Objects", operators: () => objectOperators },
  { title: "Numbers", operators: () => numberOperators },
  { title: "Dates", heads: "date now time timestamp seconds_until_midnight", operators: () => dates().dateOperators },
  {
    title: "Encodings",
    heads: "json yaml toml base64 url hash uuid encrypt decrypt regex",
    operators: () => [...encodings().encodingOperators, ...crypto().cryptoOperators, ...regex().regexOperators],
  },
  {
    title: "Logs and metrics",
    heads: "log print progress sleep metrics",
    operators: () => [...output().outputOperators, ...metrics().metricOperators],
  },
  { title: "Validation", heads: "validate", operators: () => validation().validationOperators },
  { title: "Databases", heads: "query Query sql db", operators: () => query().queryOperators },
  { title: "Cache", heads: "cache", operators: () => cache().cacheOperators },
  { title: "Network", heads: "http host java", operators: () => network().networkOperators },
  { title: "Recovery", heads: "try retry timeout circuit", operators: () => recovery().recoveryOperators },
  { title: "JavaScript", heads: "fujsen", operators: () => fujsen().fujsenOperators },
  {
    title: "Handlers",
    heads: "render render_with_layout render_json redirect abort header invalidate_cache",
    operators: () => [...serving().webOperators, ...serving().responseCacheOperators],
  },
  {
    title: "Sign-in",
    heads: "auth password session mfa",
    operators: () => [...serving().authOperators, ...serving().sessionOperators],
  },
  { title: "Refused", operators: () => refusedOperators },
];
