/** The behaviour of what src/operators/serving/session.ts declares. */
import type { Call } from "../../evaluate/host/operator.js";
import { conceal } from "../../evaluate/values/secrets.js";
import type { Dict, Value } from "../../evaluate/values/value.js";
import { removeAtLogout } from "../../operators/cache/logout.js";
import { showCaller } from "../auth/callers.js";
import type { AppContext, Exchange } from "../directive.js";
import { needsMfa, needsSessions } from "./checks.js";
import type { SecondFactor } from "./mfa.js";
import type { VisitorSession } from "./session.js";
import type { SessionSetup } from "./setup.js";

export function provideOperators(setup: SessionSetup, hasProvider: boolean, mfa: SecondFactor | undefined): void {
  const provide: AppContext["provide"] = (name, run) => setup.app.provide(name, run);
  const session = (exchange: Exchange): VisitorSession => setup.sessionOf(exchange).use();
  const secondFactor = (call: Call): SecondFactor => {
    if (mfa) return mfa;
    throw needsMfa(call);
  };
  /** `@auth.user` follows the session for the rest of the handler. Logs and limits keep the caller who came. */
  const showUser = async (exchange: Exchange): Promise<void> => {
    const caller = exchange.identity;
    const identity = (await session(exchange).signedIn())?.identity;
    showCaller(exchange, identity && !setup.lacksSecondFactor(identity) ? identity : undefined);
    exchange.identity = caller;
  };

  provide("session.get", async (args: { key: string; default?: Value }, _, exchange) => {
    return (await session(exchange).get(args.key)) ?? args.default ?? null;
  });
  provide("session.set", async ({ key, value }: { key: string; value: Value }, call, exchange) => {
    await session(exchange).set(call, key, call.secret ? conceal(value) : value);
    return null;
  });
  provide("session.remove", async ({ key }: { key: string }, call, exchange) => {
    await session(exchange).set(call, key, undefined);
    return null;
  });

  provide("auth.login", async ({ user }: { user: Dict }, call, exchange) => {
    if (!hasProvider) throw needsSessions(call);
    await session(exchange).login(call, user);
    await showUser(exchange);
    return null;
  });
  provide("auth.logout", function* (_, call, exchange) {
    const identity = (yield* call.wait(session(exchange).logout())) ?? exchange.identity;
    yield* call.wait(showUser(exchange));
    if (identity) yield* removeAtLogout(call, new Map(identity.user).set("id", identity.id));
    return null;
  });

  provide("mfa.pending", async (_, __, exchange) => {
    const identity = (await session(exchange).signedIn())?.identity;
    return identity && setup.lacksSecondFactor(identity) ? identity.user : null;
  });
  provide("mfa.enroll", ({ account }: { account: string }, call, exchange) => {
    exchange.reads.isPrivate = true;
    return secondFactor(call).enroll(account, call);
  });
  provide("mfa.send", (args: Parameters<SecondFactor["send"]>[0], call, exchange) =>
    secondFactor(call).send(args, call, exchange),
  );
  provide("mfa.verify", async (args: Parameters<SecondFactor["verify"]>[0], call, exchange) => {
    const isRight = await secondFactor(call).verify(args, call, exchange);
    if (isRight && args.user === undefined) await showUser(exchange);
    return isRight;
  });
}
