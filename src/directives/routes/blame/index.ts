/**
 * Decides whether a handler failed because of a value in the request, which gives a 400, or because of the file or the
 * server's data, which gives a 500. In doubt it is a 500.
 */
import { TYPES } from "../../../evaluate/calls/arguments.js";
import { particularsOf } from "../../../evaluate/errors/caught.js";
import type { Call, Rejection } from "../../../evaluate/host/operator.js";
import { parametersOf, type ParameterType } from "../../../evaluate/host/signature.js";
import { type Circumstances, circumstancesOf } from "../../../evaluate/scope/scope.js";
import { isDict, isList, isNumeric, unwrap, type Value } from "../../../evaluate/values/value.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { Span } from "../../../source/source.js";
import type { Binary, Expression, Node, Path } from "../../../syntax/ast.js";
import { calleeOf, stringLiteral } from "../../../syntax/calls.js";
import { type Exchange, type FieldError, HttpRefusal } from "../../directive.js";
import { before, nodesAround, spanContains } from "./bindings.js";
import { CALLER, memberAt, type ValueOrigin } from "./origins.js";
import { type TracedCall, Tracer } from "./tracer.js";

const MOST_ERRORS = 100;
const MOST_VALUES = 20_000;
const ABOUT_VALUES = new Set(["type", "argument", "validation", "database", "unknown-key", "unknown-operator"]);
const REQUEST: Expression = { kind: "Name", sigil: "@", name: "request", start: 0, end: 0 };
const NOT_VALID = "is not valid";
/** The client is told only fixed words. The error's own message may quote the file, a query or another value. */
const REQUIREMENTS: readonly (readonly [operator: RegExp, requirement: string])[] = [
  [/^(validate\.)?int(eger)?$/, "must be an integer"],
  [/^(float|validate\.number)$/, "must be a number"],
  [/^(validate\.)?bool(ean)?$/, "must be true or false"],
  [/^(validate\.)?string$/, "must be a string"],
  [/^json\.(parse|decode)$/, "must be JSON"],
  [/^base64\.decode$/, "must be text in base64"],
  [/^validate\.required$/, "is required"],
  [/^validate\.email$/, "must be an email address"],
  [/^validate\.url$/, "must be a URL"],
];
const CONVERSION = /^(int|float|bool|string)$/;
const AS_TEXT: readonly ParameterType[] = ["string", "text", "list", "object", "duration", "size", "bytes"];
const PARTS: Readonly<Record<string, string>> = { post: "body", raw: "body", user_agent: "headers" };

/** The handler needed a caller, on a route that did not ask for one. */
export class NoCaller extends HttpRefusal {
  constructor() {
    super(401, "Valid credentials are needed.");
  }
}

const verdicts = new WeakMap<Fault, HttpRefusal | undefined>();

/**
 * The refusal to answer with, or undefined for a 500. It is the `HttpRefusal` that was thrown, or a 400 or 401 if the
 * request caused every error of a fault.
 */
export function refusalFor(thrown: unknown, exchange: Exchange): HttpRefusal | undefined {
  if (!(thrown instanceof Fault)) return thrown instanceof HttpRefusal ? thrown : undefined;
  if (thrown.cause instanceof HttpRefusal) return thrown.cause;
  if (!verdicts.has(thrown)) verdicts.set(thrown, judge(thrown, exchange));
  return verdicts.get(thrown);
}

function judge({ diagnostics }: Fault, exchange: Exchange): HttpRefusal | undefined {
  const errors = new Map<string, FieldError>();
  for (const diagnostic of diagnostics.slice(0, MOST_ERRORS)) {
    const where = ABOUT_VALUES.has(diagnostic.code) ? circumstancesOf(diagnostic) : undefined;
    let found: FieldError[] = [];
    try {
      if (where) found = new BlameSearch(diagnostic, where, exchange).errors();
    } catch {
      // The failure itself must still be answered and logged.
    }
    if (found.length === 0) return undefined;
    for (const each of found) errors.set(JSON.stringify(each), each);
  }
  if ([...errors.values()].some((each) => each.in === CALLER)) return new NoCaller();
  return HttpRefusal.invalid([...errors.values()].slice(0, MOST_ERRORS));
}

function blame({ from, fields, isField, value }: ValueOrigin, requirement = NOT_VALID): FieldError[] {
  const message = !isField ? NOT_VALID : value === null ? "is required" : requirement;
  return (from === "client" ? fields : []).map(([part = "", ...keys]) => {
    const place = PARTS[part] ?? part;
    return { in: place, field: keys.join(".") || (part === "user_agent" ? "user-agent" : place), message };
  });
}

/**
 * Blames a value of the wrong type on the client, but only if some request could have sent the right type. If none
 * could, the file lacks a conversion.
 */
function blameType(origin: ValueOrigin, wanted: readonly ParameterType[]): FieldError[] {
  const { freedom, value } = origin;
  const own = unwrap(value ?? null);
  const isNearly =
    (typeof own === "string" && wanted.some((type) => type === "duration" || type === "size")) ||
    (isNumeric(own) && wanted.some((type) => type === "integer" || type === "number"));
  const couldFit =
    freedom === "text"
      ? wanted.some((type) => AS_TEXT.includes(type))
      : freedom === "type" || value === null || isNearly;
  const names = new Set(wanted.map((type) => TYPES[type].name));
  return couldFit ? blame(origin, `must be ${[...names].join(" or ")}`) : [];
}

function isAt(node: Span, { start, end }: Span): boolean {
  return node.start === start && node.end === end;
}

/** Finds the fields that caused one error. None, if the request did not cause it. */
class BlameSearch {
  private readonly tracer: Tracer;
  private readonly traced: TracedCall;

  constructor(
    private readonly diagnostic: Diagnostic,
    private readonly where: Circumstances,
    exchange: Exchange,
  ) {
    this.tracer = new Tracer(exchange);
    this.traced = { scope: where.scope, reached: where.span.start, callers: where.callers };
  }

  errors(): FieldError[] {
    const { call, span, scope } = this.where;
    return call ? this.inCall(call) : this.inExpression(nodesAround(span, scope));
  }

  private origin(node: Expression): ValueOrigin {
    return this.tracer.present(node, this.traced);
  }

  private inCall({ operator, span, receiver }: Call): FieldError[] {
    const { scope, details: { at, wanted, rejection } = {} } = this.where;
    const path = nodesAround(span, scope).find(
      (node): node is Path => node.kind === "Path" && node.start === span.start,
    );
    const step = path?.steps.findIndex((each) => each.kind === "Call" && each.end === span.end) ?? -1;
    const call = path?.steps[step];
    if (!path || call?.kind !== "Call" || operator.name === "error") return [];
    if (rejection) return this.rejected(rejection, path);
    if (this.diagnostic.code === "database") return [];

    const callee = calleeOf(path);
    const isMethod = !receiver && !(callee?.index === step && scope.host.operators.find(callee.name));
    const args = [...(isMethod ? [before(path, step - 1)] : []), ...call.args.map(({ value }) => value)];
    const requirement = REQUIREMENTS.find(([name]) => name.test(operator.name))?.[1];
    if (operator.rule && this.diagnostic.code === "validation")
      return args[0] ? this.brokenRule(args[0], requirement) : [];

    const isAtSubject =
      isMethod && (wanted ? isAt(this.where.span, span) : at === parametersOf(operator).positional[0]?.name);
    const named = isAtSubject ? args[0] : args.find((node) => isAt(node, this.where.span));
    if (wanted) return named ? blameType(this.origin(named), wanted) : [];
    // An error that points at the name of an option, or at the call as a whole from outside, is about how it is written.
    if (!named && (at !== undefined || operator.io || operator.volatile)) return [];
    const origins = (named ? [named] : args).map((node) => this.origin(node));
    if (!origins.every(({ from }) => from === "client")) return [];
    return origins.flatMap((origin) => {
      const value = unwrap(origin.value ?? null);
      const isOfWrongType = this.diagnostic.code === "type" && (isList(value) || isDict(value));
      const couldFit = origin.freedom === "type" || (origin.freedom === "text" && CONVERSION.test(operator.name));
      const isDate = /^(date|time)/.test(operator.name) && named !== undefined && at !== "format" && at !== "timezone";
      return isOfWrongType && !couldFit ? [] : blame(origin, isDate ? "must be a date" : requirement);
    });
  }

  private brokenRule(subject: Expression, requirement: string | undefined): FieldError[] {
    const keys = (particularsOf(this.diagnostic).field ?? "").split(".").filter(Boolean);
    if (subject.kind === "List" && keys.length === 0) {
      const items = subject.items.map((item) => this.origin(item.kind === "Spread" ? item.value : item));
      const blank = items.filter(({ value }) => value === undefined || unwrap(value) === null || unwrap(value) === "");
      return blank.every(({ from }) => from === "client") ? blank.flatMap((item) => blame(item, requirement)) : [];
    }
    // A subject in quotes is a path, and the error has all of it.
    const name = stringLiteral(subject) === undefined ? undefined : keys.shift();
    const start = this.origin(name === undefined ? subject : { ...subject, kind: "Name", sigil: "", name });
    return blame(keys.reduce(memberAt, start), requirement);
  }

  /** Looks through the arguments of the whole chain, since a builder sends them all at its end. */
  private rejected({ rejects, name, requirement }: Rejection, path: Path): FieldError[] {
    const args = path.steps.flatMap((step) => (step.kind === "Call" ? step.args.map(({ value }) => value) : []));
    const found: ValueOrigin[] = [];
    let budget = MOST_VALUES;
    const search = (origin: ValueOrigin): void => {
      const value = origin.value === undefined ? undefined : unwrap(origin.value);
      if (value === undefined) for (const keys of origin.fields) search(keys.reduce(memberAt, this.origin(REQUEST)));
      if (value === undefined || budget-- < 0) return;
      if (rejects(value)) found.push(origin);
      else if (isList(value) || isDict(value)) for (const key of value.keys()) search(memberAt(origin, String(key)));
    };
    const searchIn = (node: Node): void => {
      if (node.kind === "Template") node.parts.filter((part) => typeof part !== "string").forEach(searchIn);
      else if (node.kind === "Object") node.members.forEach(searchIn);
      else if (node.kind === "List") node.items.forEach(searchIn);
      else if (node.kind === "Entry" || node.kind === "Spread") searchIn(node.value);
      else search(node.kind === "DollarName" ? this.tracer.trace(node, this.traced) : this.origin(node as Expression));
    };
    args.forEach(searchIn);
    const meant = found.filter(({ fields }) => fields.some((field) => field.at(-1)?.toLowerCase() === name));
    const suspects = meant.length > 0 && found.every(({ value }) => value === found[0]?.value) ? meant : found;
    return suspects.every(({ from }) => from === "client") ? suspects.flatMap((each) => blame(each, requirement)) : [];
  }

  /** For an error of the language itself, as opposed to one in an operator's call. */
  private inExpression(around: readonly Node[]): FieldError[] {
    const { span } = this.where;
    const [node] = around;
    const outer = around.find((each) => !isAt(each, span));
    if (!node) return [];
    if (node.kind === "Path" && !isAt(node, span)) return this.inPath(node);
    if (this.diagnostic.code !== "type") return [];
    if (outer?.kind === "Path" && outer.head === node) return this.inPath(outer);
    if (node.kind === "Binary" && node.rest.every(({ operator }) => !/^(\?\?|\|\||&&)$/.test(operator)))
      return this.inArithmetic(node);
    if (node.kind === "Unary") return blameType(this.origin(node.operand), ["number"]);
    if (node.kind === "Spread") return blameType(this.origin(node.value), [outer?.kind === "List" ? "list" : "object"]);
    if (node.kind === "DollarName") return blameType(this.tracer.trace(node, this.traced), ["text"]);
    if (!isAt(node, span)) return [];
    const origin = this.origin(node as Expression);
    if (outer?.kind === "Template") return blameType(origin, ["text"]);
    if (outer?.kind === "Loop" || outer?.kind === "Generator") return blameType(origin, ["list"]);
    // A declared type.
    return outer?.kind === "Entry" && outer.type && origin.freedom !== "content" ? blame(origin) : [];
  }

  /** A key or a method of something that has none. The error stands at the step, or at what is before it. */
  private inPath(path: Path): FieldError[] {
    const { span, scope } = this.where;
    const at = path.steps.findIndex((step) =>
      span.start === path.start ? step.end > span.end : spanContains(step, span),
    );
    const step = path.steps[at];
    if (!step || step.kind === "Call") return [];
    const owner = this.origin(before(path, at));
    if (step.kind === "Key" && path.steps[at + 1]?.kind === "Call") {
      const families = { string: "string", array: "list", object: "object" } as const;
      const wanted = Object.entries(families).filter(([family]) => scope.host.operators.method(family, step.key));
      return wanted.length > 0
        ? blameType(
            owner,
            wanted.map(([, type]) => type),
          )
        : [];
    }
    if (owner.value === null || step.kind === "Key") return blameType(owner, ["object"]);
    return blameType(this.origin(step.index), ["string"]);
  }

  private inArithmetic(node: Binary): FieldError[] {
    const at = node.rest.findIndex(({ operand }) => operand.end === this.where.span.end);
    const link = node.rest[at];
    if (!link) return [];
    const left = this.origin(at === 0 ? node.first : { ...node, rest: node.rest.slice(0, at) });
    const right = this.origin(link.operand);
    const valueOf = ({ value }: ValueOrigin): Value | undefined => (value === undefined ? value : unwrap(value));
    if (/^[/%]$/.test(link.operator) && valueOf(right) === 0) return blame(right, "must not be 0");
    if (link.operator === "in") return blameType(right, ["list"]);
    const isText = (origin: ValueOrigin): boolean => origin.from !== "client" && typeof valueOf(origin) === "string";
    const takesText = /^[+<>]/.test(link.operator) && (isText(left) || isText(right));
    const odd = [left, right].filter(
      (each) => !isNumeric(valueOf(each)) && !(takesText && typeof valueOf(each) === "string"),
    );
    const errors = odd.map((each) => blameType(each, [takesText ? "string" : "numeric"]));
    return errors.every(({ length }) => length > 0) ? errors.flat() : [];
  }
}
