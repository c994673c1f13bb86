/** The changes to routes, jobs, commands and the other directives that are not part of a document's value. */
import { conceal } from "../../evaluate/values/secrets.js";
import { type Dict, isDict, isList, type Value } from "../../evaluate/values/value.js";
import { type EvaluatedDirective, readDirectives } from "../../load/evaluated-directives.js";
import { knownValue } from "../../load/explain/known.js";
import type { Session } from "../../load/session.js";
import type { Block, Tree } from "../../resolve/block.js";
import { isConfiguration } from "../../resolve/directives.js";
import { namesSecret } from "../../source/secret-names.js";
import { TuskError } from "../../source/tusk-error.js";
import type { Directive, Node } from "../../syntax/ast.js";
import { isRoute } from "../../syntax/directive-names.js";
import { childrenOf } from "../../syntax/walk.js";
import { isSameSyntax } from "../format/same.js";
import { align, commonSubsequence } from "./align.js";
import { lineOf, shown } from "./lines.js";
import { changesBetween, isSameValue } from "./values.js";

/** One directive, without those inside it. */
interface ComparedDirective {
  readonly node: Directive;
  readonly args: readonly Value[];
  /** Undefined if they cannot be evaluated here, as when they need a variable that only the server has. */
  readonly settings: Dict | undefined;
  /**
   * The `$variables` that its code reads. They are not in the document's value, so no other line of the diff shows
   * them.
   */
  readonly variables: Dict;
}

/** A directive that holds no other, with those around it, outermost first. */
export interface Innermost extends ComparedDirective {
  readonly wrappers: readonly ComparedDirective[];
}

/** The session must have been evaluated with `serves` set. */
export async function innermostDirectives(session: Session): Promise<Innermost[]> {
  const { root } = session.host.trees.main as Tree;
  const read = (wanted: (node: Directive) => boolean): Promise<readonly EvaluatedDirective[] | undefined> =>
    readDirectives(session, wanted).then(
      ({ others }) => others,
      (thrown: unknown) => {
        if (!(thrown instanceof TuskError)) throw thrown;
        return undefined;
      },
    );
  const isData = (node: Directive): boolean => isConfiguration(node) && root.keys.has(`#${node.name}`);
  const nodes = session.directives().flatMap(({ node }) => (isData(node) ? [] : node));
  const all = nodes.length > 0 ? await read((node) => !isData(node)) : [];

  const found: Innermost[] = [];
  const add = (
    node: Directive,
    written: EvaluatedDirective | undefined,
    wrappers: readonly ComparedDirective[],
  ): void => {
    const args = written?.args ?? writtenArguments(node);
    const part = { node, args, settings: written?.settings, variables: variablesIn(node, root) };
    if (node.nested.length === 0) found.push({ ...part, wrappers });
    node.nested.forEach((inner, index) => add(inner, written?.nested[index], [...wrappers, part]));
  };
  if (all) for (const written of all) add(written.node, written, []);
  else for (const node of nodes) add(node, (await read((each) => each === node))?.[0], []);
  return found;
}

function writtenArguments({ args }: Directive): Value[] {
  return args.flatMap(({ name, value }) =>
    name === undefined ? [value.kind === "Literal" || value.kind === "Text" ? value.value : "…"] : [],
  );
}

function variablesIn({ handler, settings, args }: Directive, root: Block): Dict {
  const variables = new Map<string, Value>();
  const code = [...settings.members.flatMap(childrenOf), ...args.map(({ value }) => value), handler];
  const nodes = code.filter((node): node is Node => node?.kind === "Function");
  for (const node of nodes) {
    for (const child of childrenOf(node)) nodes.push(child);
    if (node.kind !== "DollarName" && node.kind !== "Name") continue;
    const isVariable = node.kind === "DollarName" || node.sigil === "$";
    const entry = isVariable && !variables.has(node.name) ? root.variables?.get(node.name)?.last : undefined;
    if (!entry) continue;
    variables.set(node.name, knownValue(entry) ?? null);
    if (entry.node.value.kind === "Function") nodes.push(entry.node.value);
  }
  return variables;
}

/** Directives are matched by their titles, so their order does not count. */
export function directiveLines(before: readonly Innermost[], after: readonly Innermost[], reveal: boolean): string[] {
  const groups = new Map<string, [Innermost[], Innermost[]]>();
  for (const [side, directives] of [[0, before] as const, [1, after] as const]) {
    for (const directive of directives) {
      const title = titleOf(directive, reveal);
      const group = groups.get(title) ?? [[], []];
      groups.set(title, group);
      group[side].push(directive);
    }
  }
  return [...groups].flatMap(([title, [a, b]]) => {
    const changes = (x: number, y: number): string[] =>
      changedLines(title, a[x] as Innermost, b[y] as Innermost, reveal);
    const whole = (sign: string, { wrappers }: Innermost): string =>
      [sign, title, ...wrappers.map(({ node }) => `inside #${node.name}`)].join(" ");
    return align(a.length, b.length, [(x, y) => changes(x, y).length === 0]).flatMap(([x, y]) => {
      if (x === undefined) return whole("+", b[y ?? 0] as Innermost);
      return y === undefined ? whole("-", a[x] as Innermost) : changes(x, y);
    });
  });
}

/** `#api GET /users`, `#cli deploy`, or `#cron` with the job's name if it has one, and otherwise its schedule. */
function titleOf({ node, args, settings }: ComparedDirective, reveal: boolean): string {
  const given = (...keys: string[]): Value[] => keys.flatMap((key) => settings?.get(key) ?? []);
  const name = node.name === "cron" || args.length === 0 ? given("name") : [];
  const words = isRoute(node.name) ? [...given("method"), ...args, ...given("route")] : name.length > 0 ? name : args;
  return [`#${node.name}`, ...words.map((word) => shown(word, reveal).replace(/^"([^\s\\]+)"$/, "$1"))].join(" ");
}

function changedLines(title: string, a: Innermost, b: Innermost, reveal: boolean): string[] {
  const lines = partLines(title, a, b, reveal);
  const inside = ({ node }: ComparedDirective): string => `${title} inside #${node.name}`;
  const common = commonSubsequence(
    a.wrappers.length,
    b.wrappers.length,
    (x, y) => a.wrappers[x]?.node.name === b.wrappers[y]?.node.name,
  );
  const whole = (sign: string, wrapper: ComparedDirective): string => {
    const values = [...wrapper.args, ...(wrapper.settings?.size ? [masked(wrapper.settings)] : [])];
    return [sign, inside(wrapper), ...values.map((value) => shown(value, reveal))].join(" ");
  };
  for (const [x, wrapper] of a.wrappers.entries()) {
    const other = b.wrappers[common.find(([index]) => index === x)?.[1] ?? -1];
    lines.push(...(other ? partLines(inside(wrapper), wrapper, other, reveal) : [whole("-", wrapper)]));
  }
  for (const [y, wrapper] of b.wrappers.entries())
    if (!common.some(([, index]) => index === y)) lines.push(whole("+", wrapper));
  return lines;
}

/** The lines for one directive's changes. Code is never quoted, since it may hold a secret. */
function partLines(title: string, a: ComparedDirective, b: ComparedDirective, reveal: boolean): string[] {
  const lines: string[] = [];
  if (a.settings && b.settings) {
    const [before, after] = [a.args, b.args].map((args) => (args.length === 1 ? args[0] : args));
    if (!isSameValue(before, after)) lines.push(lineOf({ keys: [], before, after }, reveal, title));
    for (const change of changesBetween(masked(a.settings), masked(b.settings)))
      lines.push(lineOf(change, reveal, title));
  } else if (!isSameSyntax([a.node.args, a.node.settings], [b.node.args, b.node.settings])) {
    lines.push(`~ ${title}: the settings changed`);
  }
  if (!isSameSyntax(a.node.handler, b.node.handler)) lines.push(`~ ${title}: the handler changed`);
  for (const [name, value] of b.variables) {
    const old = a.variables.get(name);
    if (old !== undefined && !isSameValue(old, value)) lines.push(`~ ${title}: it reads $${name}, which changed`);
  }
  return lines;
}

/** Hides settings with names such as `secret` or `password`, which are often written as plain text. */
function masked(value: Value, key?: string): Value {
  if (isDict(value)) {
    // An object with a secret name is hidden whole, since its keys may be the tokens.
    return namesSecret(key) ? conceal(value) : new Map([...value].map(([name, item]) => [name, masked(item, name)]));
  }
  if (isList(value)) return value.map((item) => masked(item, key));
  return typeof value === "string" && namesSecret(key) ? conceal(value) : value;
}
