import type { Operator } from "../../evaluate/host/operator.js";
import { providedOperator } from "../provided.js";
import { passwordOperators } from "./password.js";

const WHERE = "in a handler, with a `jwt` provider under `#auth`";

export const authOperators: readonly Operator[] = [
  providedOperator(WHERE, {
    name: "auth.sign",
    help: "Gives a JWT for some claims; with `refresh: true`, an object with `access_token` and `refresh_token`.",
    example: '#api POST /token { return { token: @auth.sign({ sub: "42", roles: ["user"] }) } }',
    params: { claims: "object" },
    options: { expires_in: "duration", refresh: "boolean" },
    secrets: "clears",
  }),
  providedOperator(WHERE, {
    name: "auth.refresh",
    help: "Exchanges a refresh token, once, for new tokens, or answers 401. `update` gets the old claims and returns new ones, or null.",
    example: "#api POST /refresh { return @auth.refresh(@request.body.refresh_token) }",
    params: { token: "any", update: "function?" },
    secrets: "clears",
  }),
  providedOperator(WHERE, {
    name: "auth.revoke",
    help: "Ends a refresh token, and tells whether it still worked.",
    example: "#api POST /sign-out { return { revoked: @auth.revoke(@request.body.refresh_token) } }",
    params: { token: "any" },
  }),
  ...passwordOperators,
];
