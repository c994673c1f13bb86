/**
 * Lets a rule run the load's own readers of settings on known values, so that a check gives the same messages on the
 * same lines.
 */
import { OperatorCall } from "../../../evaluate/calls/call.js";
import type { FailureDetails, Operator, Settings } from "../../../evaluate/host/operator.js";
import { spansOf } from "../../../evaluate/host/signature.js";
import type { Dict, Value } from "../../../evaluate/values/value.js";
import { attempt, Unsettled } from "../../../operators/settings/section.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import type { Fault } from "../../../source/fault.js";
import type { Span } from "../../../source/source.js";
import type { CallFact, DirectiveFact, Facts } from "../../analysis/facts.js";
import type { ProgramPoint } from "../../analysis/points.js";
import type { PartialValue } from "../../analysis/types.js";
import { uncaughtDiagnostics } from "../rule.js";
import { below } from "./below.js";

/** An operator call that collects faults and warnings instead of throwing or reporting them. Each is kept once. */
export class CollectingCall extends OperatorCall {
  private readonly found = new Map<string, Diagnostic>();

  private constructor(
    facts: Facts,
    operator: Operator,
    private readonly point: ProgramPoint,
    span: Span,
  ) {
    super(operator, facts.scopeAt(point), span, undefined);
  }

  /** @param reader the operator that reads the directive's settings */
  static ofDirective(facts: Facts, { point, node }: DirectiveFact, reader: string): CollectingCall {
    const span = { start: node.start, end: node.nameEnd };
    return new CollectingCall(facts, facts.operators.find(reader) as Operator, point, span);
  }

  static ofCall(facts: Facts, { operator, point, span, match }: CallFact): CollectingCall {
    const call = new CollectingCall(facts, operator, point, span);
    if (!("diagnostic" in match)) call.spans = spansOf(match);
    return call;
  }

  get diagnostics(): Diagnostic[] {
    return [...this.found.values()];
  }

  readonly report = (fault: Fault): void => {
    for (const diagnostic of uncaughtDiagnostics(this.point, () => fault)) this.add(diagnostic);
  };

  /** For a fault that fails only some loads. */
  readonly reportAsWarning = ({ diagnostic }: Fault): void => {
    diagnostic.severity = "warning";
    this.add(diagnostic);
  };

  /** Runs the work and reports its fault. Undefined if it fails, or needs a value that only a load knows. */
  try<T>(work: () => T): T | undefined {
    return attempt(work, this.report);
  }

  override warn(code: Diagnostic["code"], message: string, details?: FailureDetails): void {
    const { diagnostic } = this.fail("directive", message, details);
    this.add(Object.assign(diagnostic, { code, severity: "warning" }));
  }

  private add(diagnostic: Diagnostic): void {
    const { file, line, column, message } = diagnostic;
    const key = `${file}:${line}:${column}:${message}`;
    if (!this.found.has(key)) this.found.set(key, diagnostic);
  }
}

/** Settings in which each part that is not known is `Unsettled`. */
export function partlyKnown(known: PartialValue): Settings {
  return { values: valuesOf(known), siteOf: (...keys) => below(known, keys).site };
}

function valuesOf({ keys, value }: PartialValue): Dict {
  if (!keys) return value instanceof Map ? (value as Dict) : new Map();
  return new Map([...keys].map(([key, inner]) => [key, valueOf(inner)]));
}

function valueOf(known: PartialValue): Value {
  const value = known.keys ? valuesOf(known) : known.value;
  return value === undefined || known.optional || known.open ? new Unsettled(value) : value;
}

/** False if an import that could not be followed may hold further directives. */
export function seesAllDirectives({ trees, structure }: Facts): boolean {
  return trees.every(({ root, faults }) => faults.length === 0 && !structure.isOpen(root));
}
