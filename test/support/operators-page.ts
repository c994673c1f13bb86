import type { Operator } from "../../src/evaluate/host/operator.js";
import type { Family } from "../../src/evaluate/host/registry.js";

const INTRODUCTION = `# Operators

<!-- Generated from the declarations in src/operators. To update: npx vitest run test/docs.test.ts --update -->

An argument is given by position or by name. \`?\` marks one that is optional, and \`...\` one that takes all that remain.
Those after \`;\` are optional, and given only by name.

| Type | Takes |
| --- | --- |
| \`text\` | A string, or a number or boolean as text |
| \`numeric\` | A number, or an integer beyond 2^53 |
| \`duration\` | \`"500ms"\`, \`"30s"\`, \`"5m"\`, \`"1h30m"\`, \`"7d"\`, \`"2w"\`, or a number of seconds |
| \`size\` | \`"10MB"\` (powers of 1024), or a number of bytes |
| \`callback\` | A function of \`(item, index)\`, or an expression over those names |
| \`lazy\` | Any expression. The operator decides whether and when it is evaluated |`;

/** The text of docs/operators.md. */
export function operatorsPage(families: readonly Family[]): string {
  const contents = families.map(({ title, operators }) => {
    const links = operators().map(({ name }) => `\`${name}\``);
    return `| [${title}](#${title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-")}) | ${links.join(", ")} |`;
  });
  const sections = families.flatMap(({ title, operators }) => [`## ${title}`, ...operators().map(describe)]);
  return `${[INTRODUCTION, ["| Family | Operators |", "| --- | --- |", ...contents].join("\n"), ...sections].join("\n\n")}\n`;
}

function describe(operator: Operator): string {
  const { name, aliases = [], help, example, permission, io, waits, method } = operator;
  const notes = [
    help,
    aliases.length > 0 && `Also ${aliases.map((alias) => `\`${called(operator, alias)}\``).join(", ")}.`,
    permission && `Needs the \`${permission}\` permission.`,
    io === "writes" && "It writes, so it keeps its order with the input and output around it.",
    waits && "A synchronous load refuses it.",
  ];
  return [
    `### ${method ? `\`${called(operator, name)}\` of a ${name.split(".")[0]}` : `\`@${name}\``}`,
    `\`${called(operator, name)}(${parameters(operator)})\``,
    notes.filter(Boolean).join(" "),
    `\`\`\`tsk\n${example.trim()}\n\`\`\``,
  ].join("\n\n");
}

function called({ method }: Operator, name: string): string {
  return method ? name.slice(name.lastIndexOf(".")) : `@${name}`;
}

function parameters({ params, options = {} }: Operator): string {
  const list = (signature: Operator["params"]) =>
    Object.entries(signature).map(([name, type]) =>
      `${name}: ${type}`.replace(/^(\w+): \.\.\./, "...$1: ").replace(/: (.*)\?$/, "?: $1"),
    );
  return [list(params).join(", "), list(options).join(", ")].join("; ").replace(/; $/, "");
}
