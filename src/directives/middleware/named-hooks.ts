/**
 * A hook that is written as text names a function, as a route's `handler` does. Taken as a value, it would admit
 * everyone.
 */
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { Expression } from "../../syntax/ast.js";
import { stringLiteral } from "../../syntax/calls.js";

export function hookName(node: Expression): string | undefined {
  return node.kind === "Text" ? node.value : stringLiteral(node);
}

export function noSuchHook(site: Site): Fault {
  return Fault.at("directive", "This `before` is text that names no function of the file, so it guards nothing", site, {
    hint: "Write an expression without quotes, as in `before: @allowed()`.",
  });
}
