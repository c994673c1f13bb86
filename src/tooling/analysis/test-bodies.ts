/**
 * Filters the diagnostics in `#test` bodies. A test runs with its own values, stage and stand-ins, which the analysis
 * does not see.
 */
import { type Diagnostic, locate, type Location } from "../../source/diagnostic.js";
import type { Directive } from "../../syntax/ast.js";
import { isTestFile } from "../../syntax/directive-names.js";
import type { Facts } from "./facts.js";

const ABOUT_NAMES = new Set(["unknown-name", "unknown-key", "unknown-operator"]);
/** With these settings, a test may see names that the analysis does not, or expect a name to be missing. */
const CHANGES_NAMES = new Set(["values", "stage", "env", "error"]);

/**
 * A filter for diagnostics. In a test's body, it keeps only those about unknown names, and only if the test sees the
 * same names.
 */
export function reportableInTests({ trees }: Facts): (diagnostic: Diagnostic) => boolean {
  const bodies = trees.flatMap(({ tests }) =>
    tests.flatMap(({ node, site: { source } }) =>
      node.handler
        ? {
            location: locate({ source, span: spanOf(node) }),
            seesSame: !isTestFile(source.name) && !changesNames(node),
          }
        : [],
    ),
  );
  return (diagnostic) =>
    bodies.every(
      ({ location, seesSame }) =>
        (seesSame && ABOUT_NAMES.has(diagnostic.code)) ||
        ![diagnostic, ...(diagnostic.related ?? [])].some((each) => isInside(each, location)),
    );
}

/** The span from the body's first statement. A test written as one block has its settings before that. */
function spanOf({ handler, end }: Directive): { start: number; end: number } {
  return { start: handler?.members[0]?.start ?? end, end };
}

function changesNames({ settings }: Directive): boolean {
  return settings.members.some(
    (member) => member.kind !== "Entry" || typeof member.key !== "string" || CHANGES_NAMES.has(member.key),
  );
}

function isInside({ file, line, column }: Location, location: Location): boolean {
  return (
    file === location.file &&
    (line - location.line || column - location.column) >= 0 &&
    (line - location.endLine || column - location.endColumn) < 0
  );
}
