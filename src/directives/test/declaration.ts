/** The checks of a `#test` that `tusk test` and `tusk check` share. */
import { type Diagnostic, error, restated } from "../../source/diagnostic.js";
import type { Site, Source } from "../../source/source.js";
import type { Directive } from "../../syntax/ast.js";
import type { SiteOfSetting } from "../directive.js";
import { type CheckedSettings, checkSettings } from "../settings.js";
import { testSchemas, type TestSettings } from "./schemas.js";

export function siteOfTest({ start, nameEnd }: Directive, source: Source): Site {
  return { source, span: { start, end: nameEnd } };
}

/** The name is read from the text, so that a filter evaluates nothing. */
export function nameOfTest({ args }: Directive): string | undefined {
  const [first, ...others] = args;
  if (!first || first.name !== undefined || others.length > 0) return undefined;
  const { value } = first;
  const name = value.kind === "Literal" || value.kind === "Text" ? String(value.value) : "";
  return name.trim() === "" ? undefined : name;
}

export function unnamedTest(site: Site): Diagnostic {
  return error("directive", "A test takes one argument, which is its name as plain text", site, {
    hint: 'Write `#test "what holds" { env: { … } } { @assert(…) }`.',
  });
}

/** A setting that is ignored could make a test pass, so an unknown one is an error. */
export function checkTestSettings(data: unknown, siteOf: SiteOfSetting): CheckedSettings<TestSettings> {
  const { settings, diagnostics } = checkSettings("test", testSchemas.settings, data, siteOf);
  return {
    settings: diagnostics.length > 0 ? undefined : settings,
    diagnostics: diagnostics.map((each) => restated(each, { severity: "error", code: "directive" })),
  };
}
