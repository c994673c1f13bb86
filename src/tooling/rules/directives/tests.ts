/** `directive`: checks each `#test` as `tusk test` does, as far as its settings are known. */
import { checkTestSettings, nameOfTest, siteOfTest, unnamedTest } from "../../../directives/test/declaration.js";
import { isTest } from "../../../syntax/directive-names.js";
import type { CheckRule } from "../rule.js";
import { below } from "../settings/below.js";
import { dataOf, isOpen } from "../settings/known-settings.js";

export const workableTests: CheckRule = function* ({ directives, hostDirectives }) {
  if (hostDirectives.some(({ name }) => name === "test")) return;
  for (const fact of directives) {
    const { node, unit, parent } = fact;
    if (parent || !isTest(node)) continue;
    if (nameOfTest(node) === undefined) yield unnamedTest(siteOfTest(node, unit.source));
    const known = fact.settings();
    if (!isOpen(known)) yield* checkTestSettings(dataOf(known), (...keys) => below(known, keys).site).diagnostics;
  }
};
