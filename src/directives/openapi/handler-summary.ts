/**
 * Works out a handler's possible responses, and the parts of the request that it reads, from its syntax tree. Nothing
 * is run.
 */
import { Closure } from "../../evaluate/functions/closures.js";
import { PerRequest } from "../../evaluate/functions/per-request.js";
import type { Callable } from "../../evaluate/values/value.js";
import { type Block, Definition } from "../../resolve/block.js";
import { findName, NO_WAITING } from "../../resolve/names.js";
import type { Entry, Expression, FunctionNode, Member, Node, ObjectNode } from "../../syntax/ast.js";
import { type Callee, calleeOf } from "../../syntax/calls.js";
import { bodiesOf, nodesIn } from "../../syntax/walk.js";
import type { Schema } from "../routes/json-schema.js";
import { HTML_TYPE, JSON_TYPE } from "../routes/reply.js";
import { RESPONSE_KEYS } from "../routes/responses.js";
import { branchesOf, callArgument, literalEntries, shapeOf } from "./shapes.js";

export const PROBLEM_TYPE = "application/problem+json";

export interface PossibleResponse {
  /** `2XX` where only a request can tell, and `3XX` for a redirect whose status depends on the method. */
  readonly status: number | "2XX" | "3XX";
  /** Undefined when there is no body. */
  readonly type?: string;
  readonly schema?: Schema;
  /**
   * True for a plain value, as opposed to an explicit response. A hook that gives a plain value does not end the
   * request.
   */
  readonly isData?: boolean;
}

export interface HandlerSummary {
  readonly outcomes: PossibleResponse[];
  /** The names that it reads of `@request.query` and `@request.files`. */
  readonly query: Set<string>;
  readonly files: Set<string>;
  /** It reads `@request.pagination`. */
  isPaginated: boolean;
}

interface Located {
  readonly node: FunctionNode;
  readonly block: Block;
}

const NOTHING: PossibleResponse = { status: 204, isData: true };
/** The operators that refuse a request, with their statuses. */
const REFUSALS = new Map([["auth.refresh", 401]]);

export function readHandler(handler: Callable | undefined): HandlerSummary {
  const reader = new HandlerReader();
  const { inferred } = reader;
  if (handler instanceof Closure)
    inferred.outcomes.push(...reader.results({ node: handler.node, block: handler.scope.block }));
  else if (handler instanceof PerRequest) {
    for (const { node, entry } of handler.items) {
      const members: Member[] = [{ ...node, kind: "Return", value: node }];
      const own: FunctionNode = node.kind === "Function" ? node : { ...node, kind: "Function", params: [], members };
      const named = node.kind === "Name" ? functionNamed(node, entry.block) : undefined;
      inferred.outcomes.push(...reader.results(named ?? { node: own, block: entry.block }));
    }
  } else if (handler) inferred.outcomes.push({ status: "2XX", type: JSON_TYPE, schema: {}, isData: true });
  return inferred;
}

class HandlerReader {
  readonly inferred: HandlerSummary = { outcomes: [], query: new Set(), files: new Set(), isPaginated: false };
  private readonly known = new Map<FunctionNode, PossibleResponse[]>();

  /**
   * The responses that a function may give. Its `@abort` calls and its reads of the request are added to `inferred`,
   * including those of the functions that it calls.
   */
  results(at: Located): PossibleResponse[] {
    const known = this.known.get(at.node);
    if (known) return known;
    this.known.set(at.node, []);
    for (const node of nodesIn(at.node)) this.visit(node, at);
    const { members } = at.node;
    const returned = members.flatMap(returnedBy).flatMap((value) => this.outcomes(value, at));
    const isObject = members.length > 0 && members.every(({ kind }) => kind === "Entry" || kind === "Spread");
    const results = isObject
      ? [objectOutcome({ ...at.node, kind: "Object", style: "braces", members })].flat()
      : [...returned, ...this.atEnd(members, at, [NOTHING])];
    this.known.set(at.node, results);
    return results;
  }

  private visit(node: Node, at: Located): void {
    if (node.kind !== "Path") return;
    const [part, name, next] = node.steps.map((step) =>
      step.kind === "Key" ? step.key : step.kind === "Index" && step.index.kind === "Literal" ? step.index.value : null,
    );
    const isMethod = next !== undefined && node.steps[2]?.kind === "Call";
    if (node.head.kind === "Name" && node.head.name === "request") {
      if (part === "pagination") this.inferred.isPaginated = true;
      if ((part === "query" || part === "files") && typeof name === "string" && !isMethod)
        this.inferred[part].add(name);
    }

    const callee = calleeOf(node);
    if (!callee) return;
    const own = this.called(callee, at);
    if (own) return void this.results(own);
    const statuses =
      callee.name === "abort" ? statusesIn(callArgument(callee, 0, "status")) : [REFUSALS.get(callee.name)];
    for (const status of statuses) if (status) this.inferred.outcomes.push({ status, type: PROBLEM_TYPE });
  }

  /** A body that reaches its end gives the value of the last expression that stood alone. */
  private atEnd(members: readonly Member[], at: Located, before: PossibleResponse[]): PossibleResponse[] {
    let last = before;
    for (const member of members) {
      if (member.kind === "Return") return [];
      if (member.kind === "Effect") last = this.outcomes(member.value, at);
      else if (bodiesOf(member).length > 0) {
        const isSkippable =
          member.kind === "Loop" || (member.kind === "Switch" && !member.arms.some(({ label }) => label === "default"));
        last = [
          ...new Set([...(isSkippable ? last : []), ...bodiesOf(member).flatMap((body) => this.atEnd(body, at, last))]),
        ];
      }
      if (last.length === 0) return [];
    }
    return last;
  }

  private outcomes(value: Expression, at: Located, seen: readonly string[] = []): PossibleResponse[] {
    return branchesOf(value).flatMap((node): PossibleResponse | PossibleResponse[] => {
      if (node.kind === "Literal" && node.value === null) return NOTHING;
      if (node.kind === "Object") return objectOutcome(node);
      const only = node.kind === "Name" && !seen.includes(node.name) && onlyValueOf(node.name, at.node);
      if (only) return this.outcomes(only, at, [...seen, node.name]);
      const callee = calleeOf(node);
      const answers = callee?.isWhole ? this.answersOf(callee, at) : undefined;
      return answers ?? { status: 200, type: JSON_TYPE, schema: shapeOf(node), isData: true };
    });
  }

  private answersOf(callee: Callee, at: Located): PossibleResponse[] | undefined {
    const own = this.called(callee, at);
    if (own) return this.results(own);
    const status = callArgument(callee, 1, "status");
    switch (callee.name) {
      case "abort":
      case "error":
        return [];
      case "header":
        return [NOTHING];
      case "redirect":
        return (status ? statusesIn(status) : [undefined]).map((each) => ({ status: each ?? "3XX" }));
      case "render":
      case "render_with_layout":
        return [{ status: 200, type: HTML_TYPE, schema: { type: "string" } }];
      case "json":
      case "render_json": {
        const schema = shapeOf(callArgument(callee, 0, "value"));
        return (status ? statusesIn(status) : [200]).map((each) => ({
          status: each ?? "2XX",
          type: JSON_TYPE,
          schema,
        }));
      }
      default:
        return undefined;
    }
  }

  private called({ head, name }: Callee, { block }: Located): Located | undefined {
    return functionNamed(head, block, name.split(".").slice(1));
  }
}

function functionNamed(
  head: Expression & { kind: "Name" },
  from: Block,
  keys: readonly string[] = [],
): Located | undefined {
  const found = findName(from, { name: head.name, sigil: head.sigil, key: keys[0] }, NO_WAITING);
  if (!(found instanceof Definition)) return undefined;
  const node = keys.reduce<Expression | undefined>(
    (holder, key) => (holder?.kind === "Object" ? literalEntries(holder)?.get(key) : undefined),
    found.node.value,
  );
  return node?.kind === "Function" ? { node, block: found.block } : undefined;
}

function returnedBy(member: Member): Expression[] {
  return member.kind === "Return" ? [member.value] : bodiesOf(member).flat().flatMap(returnedBy);
}

/** The value of a local name that is set once. */
function onlyValueOf(name: string, within: FunctionNode): Expression | undefined {
  const entriesIn = (member: Member): Entry[] =>
    member.kind === "Entry" ? [member] : bodiesOf(member).flat().flatMap(entriesIn);
  const [only, other] = within.members.flatMap(entriesIn).filter(({ key }) => key === name);
  return other || within.params.some((param) => param.name === name) ? undefined : only?.value;
}

/** Undefined for each that is not written out. */
function statusesIn(node: Expression | undefined): (number | undefined)[] {
  return (node ? branchesOf(node) : []).map((each) => {
    const status = each.kind === "Literal" ? each.value : undefined;
    return typeof status === "number" && Number.isInteger(status) && status >= 200 && status < 600 ? status : undefined;
  });
}

/** The response for an object literal, by the rules that `responseOf` in routes/responses.ts applies to the value. */
function objectOutcome(node: ObjectNode): PossibleResponse | PossibleResponse[] {
  const entries = literalEntries(node);
  const status = entries?.get("status");
  const data = { status: 200, type: JSON_TYPE, schema: shapeOf(node), isData: true };
  if (!entries || !status) return data;
  const statuses = statusesIn(status);
  if (![...entries.keys()].every((key) => RESPONSE_KEYS.has(key)))
    return status.kind === "Literal" && statuses[0] ? { ...data, status: statuses[0], isData: false } : data;
  const { type: statusType = "integer" } = shapeOf(status);
  if (statusType !== "integer") return data;
  const body = entries.get("body");
  const hasBody = body !== undefined && !(body.kind === "Literal" && body.value === null);
  const type = contentTypeIn(entries.get("headers")) ?? JSON_TYPE;
  return statuses.map((each) => ({ status: each ?? "2XX", ...(hasBody && { type, schema: shapeOf(body) }) }));
}

function contentTypeIn(headers: Expression | undefined): string | undefined {
  const entries = headers?.kind === "Object" ? literalEntries(headers) : undefined;
  const [, value] = [...(entries ?? [])].find(([name]) => name.toLowerCase() === "content-type") ?? [];
  return value?.kind === "Literal" && typeof value.value === "string" ? value.value : undefined;
}
