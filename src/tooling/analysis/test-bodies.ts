/** A test runs on another document than the one that is analysed, with its own values, stage and stand-ins. */
import { type Diagnostic, type Location, locate } from "../../source/diagnostic.js";
import type { Directive } from "../../syntax/ast.js";
import { isTestFile } from "../../syntax/directive-names.js";
import type { Facts } from "./facts.js";

const ABOUT_NAMES = new Set(["unknown-name", "unknown-key", "unknown-operator"]);
/** With these, a test may see names that the analysis does not, or want them to be absent. */
const CHANGES_NAMES = new Set(["values", "stage", "env", "error"]);

/** Of what is found in the body of a test, only a name that surely does not exist is reported. */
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

/** In a test of one block, the settings come first. */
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
