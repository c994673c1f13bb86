import { printable } from "../../source/render.js";
import type { Reason } from "./explanation.js";
import { MORE, shorten, spell } from "./display.js";

/** A tree, with no line end after it. */
export function textOfExplanation(root: Reason): string {
  const lines: string[] = [];
  const add = (reason: Reason, branch: string, indent: string): void => {
    const { expression, reasons, omitted } = reason;
    lines.push(branch + headline(reason, reason === root));
    if (expression) lines.push(`${indent}${reasons.length + omitted > 0 ? "│" : " "}  from ${expression}`);
    reasons.forEach((inner, index) => {
      const isLast = index === reasons.length - 1 && omitted === 0;
      add(inner, indent + (isLast ? "└─ " : "├─ "), indent + (isLast ? "   " : "│  "));
    });
    if (omitted > 0) lines.push(`${indent}└─ ${MORE} ${omitted} more`);
  };
  add(root, "", "");
  return lines.map(printable).join("\n");
}

function headline({ kind, name, value, notes, file, line }: Reason, isWhole: boolean): string {
  const spelled = value === undefined ? undefined : spell(value);
  const shown = spelled !== undefined && (typeof value === "object" || !isWhole) ? shorten(spelled) : spelled;
  const subject =
    kind === "overridden" ? `overrides ${name || shown}` : kind === "deleted" ? `${name} is deleted` : name;
  const unwritten = file === "<values>" ? "--set or `values`" : file.replace(/^<env (.*)>$/, "environment variable $1");
  const place = line === undefined ? unwritten : `${file}:${line}`;
  const result = shown === undefined || (kind === "overridden" && (shown === name || name === "")) ? "" : ` = ${shown}`;
  return `${subject}${result}  (${[place, ...notes].join("; ")})`;
}
