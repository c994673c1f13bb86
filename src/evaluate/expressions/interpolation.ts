/** Strings that interpolate. */
import { describeLiteralDollar, type Named } from "../../resolve/meanings.js";
import { ownEntry } from "../../resolve/names.js";
import type { Span } from "../../source/source.js";
import type { DollarName, Template } from "../../syntax/ast.js";
import { notText, selfReferenceFault, throwBlockFaults } from "../errors/missing.js";
import type { Piece } from "../host/operator.js";
import { andThen, type Eventual, Pending, start, type Step, waitFor } from "../run/task.js";
import { ambiguityFault, NameSite, Use } from "../scope/lookup.js";
import { follow, type Referent, valueAt } from "../scope/referents.js";
import type { Code, Compiler, Scope } from "../scope/scope.js";
import { conceal } from "../values/secrets.js";
import { Secret, textOf, unwrap, type Value } from "../values/value.js";

/** What `$name.a.b` gives when not all of it is a reference: the value, if there is one, and the text after it. */
class PartlyText {
  constructor(
    readonly value: Value | undefined,
    readonly text: string,
  ) {}
}

type Inserted = Value | PartlyText;

export class InterpolationCode implements Code {
  /** What is inserted, with the text before each and after the last. */
  private readonly inserts: { run(scope: Scope): Eventual<Inserted> }[] = [];
  private readonly spans: Span[] = [];
  private readonly texts = [""];

  constructor(
    private readonly node: Template,
    compiler: Compiler,
  ) {
    for (const part of node.parts) {
      if (typeof part === "string") this.texts[this.inserts.length] += part;
      else {
        this.inserts.push(part.kind === "DollarName" ? new DollarNameCode(part) : compiler.compile(part));
        this.spans.push(part);
        this.texts.push("");
      }
    }
  }

  run(scope: Scope): Eventual<Value> {
    scope.charge(1, this.node);
    const values = this.evaluateFrom(scope, Array<Inserted>(this.inserts.length), 0);
    return values instanceof Pending ? values.andThen(this.join.bind(this, scope)) : this.join(scope, values);
  }

  /** What was written and what is inserted, kept apart. */
  pieces(scope: Scope): Eventual<Piece[]> {
    return andThen(this.evaluateFrom(scope, Array<Inserted>(this.inserts.length), 0), (values) => {
      const inserted = values.flatMap((each, at): (Piece | undefined)[] => {
        const { value, text } = each instanceof PartlyText ? each : { value: each, text: "" };
        return [value === undefined ? value : { value, span: this.spans[at] as Span }, text, this.texts[at + 1]];
      });
      return [this.texts[0], ...inserted].filter((piece): piece is Piece => Boolean(piece));
    });
  }

  private evaluateFrom(scope: Scope, values: Inserted[], at: number): Eventual<Inserted[]> {
    for (; at < values.length; at++) {
      const value = (this.inserts[at] as Code).run(scope);
      if (value instanceof Pending) return this.resume(value, scope, values, at);
      values[at] = value;
    }
    return values;
  }

  private resume(insert: Pending<Inserted>, scope: Scope, values: Inserted[], at: number): Pending<Inserted[]> {
    return insert.andThen((value) => {
      values[at] = value;
      return this.evaluateFrom(scope, values, at + 1);
    });
  }

  private join(scope: Scope, values: readonly Inserted[]): Value {
    let text = this.texts[0] as string;
    let isSecret = false;
    for (let at = 0; at < values.length; at++) {
      let value: Inserted | undefined = values[at] as Inserted;
      let after = this.texts[at + 1] as string;
      if (value instanceof PartlyText) [value, after] = [value.value, value.text + after];
      const part = value === undefined ? "" : typeof value === "string" ? value : textOf(unwrap(value));
      if (part === undefined) throw notText(scope, value ?? null, this.spans[at] as Span);
      isSecret ||= value instanceof Secret;
      scope.reserve("stringSize", text.length + part.length + after.length, this.node);
      text += part + after;
    }
    return isSecret ? conceal(text) : text;
  }
}

class DollarNameCode {
  private readonly name: NameSite;

  constructor(private readonly node: DollarName) {
    this.name = new NameSite({ name: node.name, sigil: "$", key: node.keys[0] }, true, Use.Value);
  }

  run(scope: Scope): Eventual<Inserted> {
    const named = this.name.find(scope);
    return named instanceof Pending ? named.andThen(this.from.bind(this, scope)) : this.from(scope, named);
  }

  private from(scope: Scope, named: Named<Value> | undefined): Eventual<Inserted> {
    const { node } = this;
    if (named?.kind === "ambiguous") throw ambiguityFault(scope, named.ambiguity, node);
    if (!named) return keptAsWritten(node, scope);
    const referent = named.kind === "entry" ? named.entry : named.binding;
    return node.keys.length === 0 ? valueAt(referent, scope) : start(followKeys(referent, node.keys, scope));
  }
}

/** As many of the keys as exist belong to the reference, and the others are text. */
function* followKeys(from: Referent, keys: readonly string[], scope: Scope): Step<Inserted> {
  const { referent, count } = yield* follow(from, keys, scope);
  const value = yield* waitFor(valueAt(referent, scope));
  return count < keys.length ? new PartlyText(value, `.${keys.slice(count).join(".")}`) : value;
}

function keptAsWritten(node: DollarName, scope: Scope): PartlyText {
  const { name, keys } = node;
  throwBlockFaults(scope);
  const own = ownEntry(scope.item, name);
  if (own) throw selfReferenceFault(own, scope, node);
  const { message, hint } = describeLiteralDollar(node, scope.block);
  scope.warn("literal-dollar", message, node, hint);
  return new PartlyText(undefined, [`$${name}`, ...keys].join("."));
}
