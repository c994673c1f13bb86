/**
 * Habits from other languages, and what to write instead. A match only changes the hint of an error: it never causes
 * one.
 */
import { type Diagnostic, error } from "../source/diagnostic.js";
import type { Source, Span } from "../source/source.js";

const CONTEXT = 120;

/** Each pattern is tried on the faulty line, with `~` where the error starts. The first that matches wins. */
const HABITS: readonly (readonly [RegExp, string])[] = [
  [/\bfor\s*\([^)]*;/, "Loop over a list or a range: `for (i in @range(0, 9)) { … }`."],
  [/\bfor\s*\(.* ~of /, "Write `for (x in xs) { … }`."],
  [/\[.* ~for \w+ in /, "To make a list from a list, write `xs.map(x => …)`."],
  [/(?:^|[{;])\s*~?(?:throw|raise)\b(?!\s*[:=])/, 'To fail, write `@error("message")`.'],
  [/(?:^|[{;])\s*~?(?:const|let|var) +~?[[{]/, "Take each part by itself: `first = pair[0]`, `name = user.name`."],
  [/(?:^|[{;])\s*~?(?:const|let|var) +~?\$?\w+ *~?=/, "Names are not declared: write `name = value`."],
  [/^\s*~?(?:import|include|require|use) +~?["']/, 'Write `@import("file.tsk")`.'],
  [/^\s*~?(?:while|do|until)\b *[({]|^\s*~?while .*\{/, "Loop over a list: `for (x in xs) { … }`."],
  [/^\s*~?(?:switch|match) *[^:=]*\{/, "Write `@switch(value, { a: …, default: … })`."],
  [/\} *~?(?:elif|elsif|elseif)\b/, "Write `else if (condition) { … }`."],
  [/@(?:macro|function|def|fn) +~\w+\(/, "Write a function as `name: (a, b) => { … }`."],
  [/\b(?:fn|function|func)\([^()]*\) *~(?:=>|\{)/, "A function needs no keyword: write `(a, b) => { … }`."],
  [/^\s*~\w+ +"[^"]*" *\{/, 'A block has one key. Nest the label: `kind."label" { … }`.'],
  [/\}, *~(?:"[^"]*"|\w+)\)/, "Give the `@if` a key (`name: @if(…)`), or make each branch a block of entries."],
  [/\?~:/, "For a default, write `value || default`."],
  [/\) *-~>/, "Write a function as `(a, b) => …`."],
  [/^\s*~[\w"']+ *=>/, "Write `key: value`."],
  [/^\s*;.*~/, "A comment starts with `#`. A `;` only ends a member."],
  [/[(,] *~\.\d/, "A number starts with a digit: `0.5`."],
  [/~\|>/, 'There is no pipe. Write `f(value)`, or chain methods: `value.trim().split(",")`.'],
  [/~\^|\*~\*/, "For a power, write `@pow(base, exponent)`."],
  [/\w(?:\+~\+|~?\+\+|~?--)\s*(?:$|[;)])/, "Write `n += 1` or `n = n - 1`, in a function."],
  [/[-*/%|?]~=|^\s*~\w+ *[-*/]= /, "Only `+=` is short. Write the others out: `n = n * 2`."],
  [/\[-?\w*~:-?\w*\]/, "For part of a list, write `list.slice(from, to)`; of text, `text.substring(from, to)`."],
  [/\d~\.\.\.?\w|~\d+\.\.\d/, "For a list of numbers, write `@range(from, to)`."],
  [/[(,[:=] *~:[A-Za-z_]/, 'There are no symbols. Write a string: `"name"`.'],
  [/ ~\. /, 'To join text, write `a + b` or "${a}${b}".'],
  [/~@\{/, "Leave the `@` out: `{ … }` is an object, and `() => { … }` is a function."],
  [/\w-~>\w|\w~::\w/, "Reach a key or a method with a dot: `a.b`."],
  [/["'\w] ~=> .*(?:,|\])\s*$/, "Write an object as `{ key: value }`, and a function as `(a) => …`."],
  [/[\w\]]\] *~= |\.\w+ *~= /, "Values cannot be changed. Make a new one: `x = { ...x, key: value }`."],
  [/" *\+ *[\w.@$]+~: /, 'To compute a key, interpolate it: `"user_${id}": value`.'],
  [
    /~\d+(?:\.\d+)?[KMGT]i?B\b/,
    'An expression has no units. Write the number (`512 * 1024 * 1024`), or quote the text ("512MB").',
  ],
];

export function syntaxError(source: Source, message: string, span: Span, hint: string | undefined): Diagnostic {
  return error("syntax", message, { source, span }, { hint: habitAt(source, span) ?? hint });
}

/** The hint for a habit from another language, if the line shows one at this place. */
export function habitAt({ text }: Source, span: Span): string | undefined {
  const before = text.slice(Math.max(0, span.start - CONTEXT), span.start).split(/[\r\n]/);
  const [after] = text.slice(span.start, span.start + CONTEXT).split(/[\r\n]/, 1);
  const line = [before.at(-1), after].map((part = "") => part.replaceAll("~", " ")).join("~");
  return HABITS.find(([pattern]) => pattern.test(line))?.[1];
}
