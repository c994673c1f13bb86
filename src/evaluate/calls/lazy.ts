/** The arguments that an operator takes unevaluated, such as the branches of `@if`. */
import { Definition } from "../../resolve/block.js";
import type { Expression, Template } from "../../syntax/ast.js";
import { stringLiteral } from "../../syntax/calls.js";
import { parseExpression } from "../../syntax/parse.js";
import { progressOf } from "../blocks/progress.js";
import { variableBehind } from "../environment/variables.js";
import { InterpolationCode } from "../expressions/interpolation.js";
import type { Lazy, Piece } from "../host/operator.js";
import { type Step, waitFor } from "../run/task.js";
import { findReferent } from "../scope/referents.js";
import type { Compiler, Scope } from "../scope/scope.js";
import type { Value } from "../values/value.js";
import { inputsOf } from "./inputs.js";

const parsedCode = new WeakMap<Expression, Expression>();

const interpolations = new WeakMap<Template, { compiler: Compiler; code: InterpolationCode }>();

function interpolationOf(node: Template, { host: { compiler } }: Scope): InterpolationCode {
  let known = interpolations.get(node);
  if (known?.compiler !== compiler)
    interpolations.set(node, (known = { compiler, code: new InterpolationCode(node, compiler) }));
  return known.code;
}

export class LazyArgument implements Lazy {
  /** @param receive unwraps secrets as the operator asks */
  constructor(
    readonly node: Expression,
    private readonly scope: Scope,
    private readonly receive: (value: Value) => Value,
  ) {}

  *value({ locals, ambient, lenient }: Parameters<Lazy["value"]>[0] = {}): Step<Value> {
    let scope = locals ? this.scope.withLocals(locals) : this.scope;
    if (ambient) scope = scope.withActivation({ ...scope.activation, ambient });
    return this.receive(yield* scope.evaluate(this.node, lenient ? "fallback" : undefined));
  }

  sibling(node: Expression): Lazy {
    return new LazyArgument(node, this.scope, this.receive);
  }

  asCode(): Lazy {
    const { node, scope } = this;
    let code = parsedCode.get(node);
    if (!code) {
      const { source } = scope.unit;
      const quotes = /^("""|''')/.test(source.slice(node)) ? 3 : 1;
      code = parseExpression(source, { start: node.start + quotes, end: node.end - quotes }, scope.host.limits);
      parsedCode.set(node, code);
    }
    return this.sibling(code);
  }

  *pieces(): Step<Piece[] | undefined> {
    const { node } = this;
    const text = stringLiteral(node);
    if (node.kind !== "Template") return text === undefined ? undefined : [text];
    const pieces = yield* waitFor(interpolationOf(node, this.scope).pieces(this.scope));
    return pieces.map((piece) => (typeof piece === "string" ? piece : { ...piece, value: this.receive(piece.value) }));
  }

  *isLoadTime(): Step<boolean> {
    const { node, scope } = this;
    const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
    if (head.kind !== "Name" || steps.some(({ kind }) => kind === "Call")) return false;
    const key = steps[0]?.kind === "Key" ? steps[0].key : undefined;
    const referent = yield* findReferent(scope, { ...head, key });
    const isSelf = head.sigil === "@" && head.name === "self" && !scope.frame?.holder(head.name);
    const home = isSelf ? scope.block : referent instanceof Definition ? referent.block : undefined;
    return home !== undefined && !progressOf(home).outer?.inFunction;
  }

  *isFromEnv(): Step<boolean> {
    return (yield* waitFor(variableBehind(this.node, this.scope))) !== undefined;
  }

  inputs(): Step<Value> {
    return inputsOf(this.node, this.scope);
  }
}
