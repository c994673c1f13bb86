import type { Operator } from "../../evaluate/host/operator.js";
import { providedOperator } from "../provided.js";

export const responseCacheOperators: readonly Operator[] = [
  providedOperator("in a route, a job or a command", {
    name: "invalidate_cache",
    help: "Removes the cached responses of a route, or of one of its paths, for every user, and gives their number.",
    example:
      '#cache 300 { #api /users/{id} { return { id: @params.id } } }\n#api PUT /users/{id} { return @invalidate_cache("/users/" + @params.id) }',
    params: { route: "string" },
    permission: "cache",
    io: "writes",
    waits: true,
    failure: "cache",
  }),
];
