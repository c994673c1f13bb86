import type { Operator } from "../../evaluate/host/operator.js";
import { httpOperators } from "./http.js";
import { invokeOperator } from "./services.js";

export const networkOperators: readonly Operator[] = [...httpOperators, invokeOperator];
