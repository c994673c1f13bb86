import type { Declaration, Operator } from "../../evaluate/host/operator.js";
import { providedOperator } from "../provided.js";

function served(declaration: Omit<Declaration, "run">): Operator {
  return providedOperator("while a request is served", { waits: true, io: "writes", ...declaration });
}

export const sessionOperators = [
  served({
    name: "session.get",
    help: "A value from the visitor's session, or the default, or null.",
    example: '#api /cart {\n  return @session.get("cart", [])\n}',
    params: { key: "text", default: "any?" },
    io: "reads",
    secrets: "carries",
  }),
  served({
    name: "session.set",
    help: "Stores a value in the visitor's session, and starts one if there is none.",
    example: '#api POST /cart {\n  @session.set("cart", @request.body.items)\n}',
    params: { key: "text", value: "any" },
    secrets: "carries",
  }),
  served({
    name: "session.remove",
    help: "Removes a value from the visitor's session.",
    example: '#api DELETE /cart {\n  @session.remove("cart")\n}',
    params: { key: "text" },
  }),
  served({
    name: "auth.login",
    help: "Signs a user in, under a new session id. The user is an object with an `id`.",
    example: '#web POST /guest {\n  @auth.login({ id: @uuid(), roles: ["guest"] })\n  return @redirect("/")\n}',
    params: { user: "object" },
    secrets: "carries",
  }),
  served({
    name: "auth.logout",
    help: "Ends the session, with all that it holds.",
    example: '#web POST /logout {\n  @auth.logout()\n  return @redirect("/")\n}',
    params: {},
  }),
  served({
    name: "mfa.pending",
    help: "The user who has signed in and still owes a second factor, or null.",
    example: "#api /step {\n  return { needs_code: @mfa.pending() != null }\n}",
    params: {},
    io: "reads",
  }),
  served({
    name: "mfa.enroll",
    help: "A new TOTP `secret` to store for a user, and the `uri` for an authenticator app.",
    example:
      "#auth { providers: { session: {} }, mfa: { methods: { totp: {} } } }\n#api POST /totp {\n  return @mfa.enroll(@auth.user.email)\n}",
    params: { account: "text" },
    io: "reads",
  }),
  served({
    name: "mfa.send",
    help: "Sends a one-time code through the handler of `sms` or `email`.",
    example: '#api POST /code {\n  @mfa.send("email", @mfa.pending().email)\n}',
    params: { method: "string", to: "text" },
    options: { user: "any" },
  }),
  served({
    name: "mfa.verify",
    help: "Whether a code is the one that was sent, or fits a TOTP secret. A code works once.",
    example: "#api POST /verify {\n  return { ok: @mfa.verify(@request.body.code) }\n}",
    params: { code: "any", secret: "string?" },
    options: { user: "any" },
  }),
];
