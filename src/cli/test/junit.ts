/** The report that CI services read: a suite for each file. */
import { linesOf, type TestResult } from "./result.js";

/** XML 1.0 cannot hold these even as references. */
const FORBIDDEN = /[^\t\n\r\x20-\u{d7ff}\u{e000}-\u{fffd}\u{10000}-\u{10ffff}]/gu;

export function junit(outcomes: readonly TestResult[]): string {
  const suites = [...new Set(outcomes.map(({ file }) => file))].flatMap((file) => {
    const own = outcomes.filter((outcome) => outcome.file === file);
    return [`  <testsuite${attributes({ name: file, ...totals(own) })}>`, ...own.flatMap(testCase), "  </testsuite>"];
  });
  const head = `<testsuites${attributes({ name: "tusk", ...totals(outcomes) })}>`;
  return ['<?xml version="1.0" encoding="UTF-8"?>', head, ...suites, "</testsuites>", ""].join("\n");
}

function testCase({ name, file, line, seconds, failures }: TestResult): string[] {
  const start = `    <testcase${attributes({ name, classname: file, file, line, time: seconds.toFixed(3) })}`;
  const [first] = failures;
  if (!first) return [`${start}/>`];
  const text = failures.flatMap(linesOf).map(escaped).join("\n");
  const failure = `      <failure${attributes({ message: first.message, type: first.code })}>${text}</failure>`;
  return [`${start}>`, failure, "    </testcase>"];
}

function totals(outcomes: readonly TestResult[]): Record<string, string | number> {
  return {
    tests: outcomes.length,
    failures: outcomes.filter(({ failures }) => failures.length > 0).length,
    errors: 0,
    time: outcomes.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3),
  };
}

function attributes(values: Readonly<Record<string, string | number>>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escaped(String(value))}"`)
    .join("");
}

function escaped(text: string): string {
  return text.replace(FORBIDDEN, "\ufffd").replace(/[&<>"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}
