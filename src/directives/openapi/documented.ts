import type { Callable } from "../../evaluate/values/value.js";
import type { Declared, Route } from "../directive.js";
import type { RouteSettings } from "../routes/route-schema.js";

/** A route of the file, with what the OpenAPI document needs of it. */
export interface Documented {
  readonly route: Route;
  readonly declared: Declared<RouteSettings>;
  /** The block after its settings. */
  readonly block: Callable | undefined;
}
