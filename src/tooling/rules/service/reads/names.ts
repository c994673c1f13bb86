/** `unknown-name`, `no-request`: a handler reads a name that does not exist there, such as `@args` in a route. */
import { ADD_PROVIDER } from "../../../../directives/auth/rule.js";
import { type Diagnostic, error, warning } from "../../../../source/diagnostic.js";
import { isRoute } from "../../../../syntax/directive-names.js";
import type { HandlerKind } from "../handlers.js";
import { type HandlerRead, ReadContext } from "./context.js";

const EXISTS_IN: Readonly<Record<string, HandlerKind>> = { args: "command", input: "command" };

const HOOKS: Readonly<Record<string, string>> = { response: "after", error: "error" };

const WHERE: Readonly<Record<HandlerKind, string>> = {
  request: "while a request is served",
  command: "in a command",
  job: "in a job",
};

/** Reports a name that does not exist in the handlers that read it. */
export function missingName(context: ReadContext, read: HandlerRead): Diagnostic | undefined {
  const { name, handlers, isGuarded, source, node } = read;
  const { service, wrappers } = context.outline;
  const site = { source, span: node };
  const report = (message: string, hint: string, isSure = handlers !== undefined): Diagnostic =>
    (isSure && !isGuarded ? error : warning)("unknown-name", message, site, { hint });
  const handlerKind = EXISTS_IN[name] ?? "request";
  const [first] = handlers ?? [];
  if (first && handlers?.every((each) => each.handlerKind !== handlerKind)) {
    const message = `There is no \`@${name}\` ${WHERE[first.handlerKind]}`;
    const hint = `It exists only ${WHERE[handlerKind]}.`;
    return name === "request"
      ? warning("no-request", `${message}, so this is null`, site, { hint })
      : report(message, hint);
  }
  const hook = HOOKS[name];
  if (hook && handlers?.every(({ keys }) => keys.at(-1) !== hook))
    return report(`There is no \`@${name}\` here`, `It exists only in the \`${hook}\` hook of \`#middleware\`.`);
  if (name === "config" && handlers?.every((each) => context.configOf(each) === undefined))
    return report(
      "There is no `@config` here",
      "It is the `config` beside a hook of `#middleware`, or that of a `#custom_directive`.",
    );
  if (name === "input" && handlers && context.commandsOf(read)?.every(({ settings }) => !settings.input))
    return report("There is no `@input` here", "Give the command an `input` setting.");
  const { auth } = wrappers;
  if (name !== "auth" || auth.mayHaveProvider || auth.hasRules || !service.hasRoutes) return undefined;
  return report(
    "There is no `@auth`, since there is no provider to sign in with",
    ADD_PROVIDER,
    handlers?.some(({ fact }) => isRoute(fact.node.name)) === true,
  );
}
