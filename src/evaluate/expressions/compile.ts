/**
 * Turns an expression into a tree of `Code` objects. What can be decided from the text is decided once here, so a function
 * that is called a thousand times does not look at its syntax tree again.
 */
import type { Expression } from "../../syntax/ast.js";
import { amendList } from "../blocks/selections.js";
import { FunctionCode } from "../functions/closures.js";
import { start } from "../run/task.js";
import type { Code, Compiler } from "../scope/scope.js";
import { literalValue } from "../values/literal.js";
import { GeneratorCode, ListCode, ObjectCode } from "./collections.js";
import { InterpolationCode } from "./interpolation.js";
import { binaryCode, ConditionalCode, Constant, UnaryCode } from "./operations.js";
import { PathCode, TextCode } from "./paths.js";

/** Puts code of its own around that of each expression, to record what happens. */
export type CodeWrapper = (node: Expression, code: Code) => Code;

export class CodeCompiler implements Compiler {
  private readonly compiled = new WeakMap<Expression, Code>();

  constructor(private readonly observe?: CodeWrapper) {}

  codeOf(node: Expression): Code {
    let code = this.compiled.get(node);
    if (!code) this.compiled.set(node, (code = this.compile(node)));
    return code;
  }

  compile(node: Expression): Code {
    const code = this.translate(node);
    return this.observe ? this.observe(node, code) : code;
  }

  operand(node: Expression): Code {
    return node.kind === "Literal" ? new Constant(node.value) : this.compile(node);
  }

  private translate(node: Expression): Code {
    switch (node.kind) {
      case "Literal":
      case "Range":
        return new Constant(literalValue(node) ?? null);
      case "Text":
        return new TextCode(node);
      case "Template":
        return new InterpolationCode(node, this);
      case "List":
        return new ListCode(node, this);
      case "Object":
        return new ObjectCode(node);
      case "Name":
      case "Path":
        return new PathCode(node, this);
      case "Unary":
        return new UnaryCode(node, this);
      case "Binary":
        return binaryCode(node, this);
      case "Conditional":
        return new ConditionalCode(node, this);
      case "Function":
        return new FunctionCode(node);
      case "Generator":
        return new GeneratorCode(node, this);
      case "Selection":
        return { run: (scope) => start(amendList(scope)) };
      case "Type":
        return {
          run(scope) {
            const hint = "Use it in `key: Type = value` or `@extend(Type)`.";
            throw scope.fail("type", "A type is not a value", node, { hint });
          },
        };
      case "Invalid":
        return {
          run(scope) {
            throw scope.fail("syntax", "This could not be read", node);
          },
        };
    }
  }
}
