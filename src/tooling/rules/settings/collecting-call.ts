/** Runs the load's own readers of settings on what is known, so that a check has the words and lines of a load. */
import { OperatorCall } from "../../../evaluate/call.js";
import type { FailureDetails, Operator, Settings } from "../../../evaluate/operator.js";
import type { Dict, Value } from "../../../evaluate/value.js";
import { attempt, Unsettled } from "../../../operators/settings/section.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import type { Fault } from "../../../source/fault.js";
import type { Span } from "../../../source/source.js";
import type { CallFact, DirectiveFact, Facts, Place } from "../../analysis/facts.js";
import type { Known } from "../../analysis/types.js";
import { below } from "./below.js";
import { reported } from "../rule.js";

/** A call that collects what a load would throw or warn of, each once. */
export class Rehearsal extends OperatorCall {
  private readonly found = new Map<string, Diagnostic>();

  private constructor(
    facts: Facts,
    operator: Operator,
    private readonly place: Place,
    span: Span,
  ) {
    super(operator, facts.scopeAt(place), span, undefined);
  }

  /** @param reader the operator that reads the directive's settings */
  static ofDirective(facts: Facts, { place, node }: DirectiveFact, reader: string): Rehearsal {
    const span = { start: node.start, end: node.nameEnd };
    return new Rehearsal(facts, facts.operators.find(reader) as Operator, place, span);
  }

  static ofCall(facts: Facts, { operator, place, span, match }: CallFact): Rehearsal {
    const call = new Rehearsal(facts, operator, place, span);
    for (const [{ name }, node] of "diagnostic" in match ? [] : match) call.spans[name] = node;
    return call;
  }

  get diagnostics(): Diagnostic[] {
    return [...this.found.values()];
  }

  readonly report = (fault: Fault): void => {
    for (const diagnostic of reported(this.place, () => fault)) this.add(diagnostic);
  };

  /** For what fails a load only in some cases. */
  readonly caution = ({ diagnostic }: Fault): void => {
    diagnostic.severity = "warning";
    this.add(diagnostic);
  };

  /** Undefined if the work fails, which is reported, or needs what only a load can know. */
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
export function partlyKnown(known: Known): Settings {
  return { values: valuesOf(known), siteOf: (...keys) => below(known, keys).site };
}

function valuesOf({ keys, value }: Known): Dict {
  if (!keys) return value instanceof Map ? (value as Dict) : new Map();
  return new Map([...keys].map(([key, inner]) => [key, valueOf(inner)]));
}

function valueOf(known: Known): Value {
  const value = known.keys ? valuesOf(known) : known.value;
  return value === undefined || known.optional || known.open ? new Unsettled(value) : value;
}

/** The argument of a call for one parameter, and its value if that is known. */
/** False if an import that could not be followed may hold further directives. */
export function seesAllDirectives({ trees, structure }: Facts): boolean {
  return trees.every(({ root, faults }) => faults.length === 0 && !structure.isOpen(root));
}
