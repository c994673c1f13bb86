import { apiConfiguration } from "./api-schema.js";
import { routeSettings } from "./route-schema.js";
import { webConfiguration } from "./web-schema.js";

export const apiSchemas = { settings: routeSettings, configuration: apiConfiguration };
export const webSchemas = { settings: routeSettings, configuration: webConfiguration };
