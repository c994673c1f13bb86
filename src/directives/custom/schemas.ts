import { z, type ZodType } from "zod";
import { PerRequest } from "../../evaluate/functions/per-request.js";
import { Callable } from "../../evaluate/values/value.js";
import type { DirectiveDefinition } from "../../load/directive-definition.js";
import type { StandardSchema } from "../../load/schema.js";
import { BUILT_IN_DIRECTIVES, DIRECTIVE_NAME, directiveName } from "../../syntax/directive-names.js";
import { oneOrMany, UNEVALUATED } from "../settings.js";

const settings = z.strictObject({
  name: z
    .string()
    .regex(DIRECTIVE_NAME, 'expected a name such as "feature_flag", without the `#`')
    .refine((name) => !BUILT_IN_DIRECTIVES.has(directiveName(name)), "that directive is built in")
    .optional()
    .describe("What follows the `#` where it is used."),
  description: z.string().optional().describe("What it is for, for the reader."),
  params: oneOrMany(z.string()).optional().describe("The names of its arguments, in order. They are `@params`."),
  validation: z.looseObject({}).optional().describe('Rules for the arguments, as `{ level: "required|integer" }`.'),
  config: z.looseObject({}).optional().describe("Data for the handler, as `@config`."),
});

export const customDirectiveSchemas = { settings, configuration: settings };

/**
 * The schema for the settings where a `#custom_directive` is used. A directive that names no parameters accepts any.
 */
export function parametersSchema(names: readonly string[]): ZodType {
  if (names.length === 0) return z.looseObject({});
  // An error and no warning: the parameter that was meant would be null, and the directive may be a guard.
  const other = z.custom(() => false, `there is no such parameter, only ${names.join(", ")}`);
  return z.object(Object.fromEntries(names.map((name) => [name, z.unknown().optional()]))).catchall(other);
}

/**
 * The schema for the settings where a host's directive is used.
 * @param toFunction converts an expression or a function into what the host receives
 */
export function hostSchema(
  { settings: schema = z.strictObject({}) }: DirectiveDefinition<unknown>,
  toFunction: (callable: Callable) => unknown = () => UNEVALUATED,
): ZodType {
  const forHost = (data: unknown): unknown => {
    if (data instanceof PerRequest && (data.node.kind === "Literal" || data.node.kind === "Text"))
      return data.node.value;
    if (data instanceof Callable) return toFunction(data);
    if (Array.isArray(data)) return data.map(forHost);
    if (typeof data !== "object" || data === null) return data;
    return Object.fromEntries(Object.entries(data).map(([key, item]) => [key, forHost(item)]));
  };
  if (!(schema instanceof z.ZodObject)) return z.preprocess(forHost, fromStandard(schema));
  // zod would drop a mistyped setting in silence.
  return z.preprocess(forHost, schema.def.catchall ? schema : schema.strict());
}

function fromStandard(schema: StandardSchema): ZodType {
  return z.unknown().transform((data, context) => {
    const result = schema["~standard"].validate(data);
    if (result instanceof Promise) {
      result.catch(() => undefined);
      return context.addIssue({ code: "custom", message: "its schema waits, which a directive's may not" });
    }
    if (!result.issues) return result.value;
    for (const { message, path = [] } of result.issues) {
      const keys = Array.from(path, (step) => (typeof step === "object" ? step.key : step));
      context.addIssue({ code: "custom", message, path: keys });
    }
    return undefined;
  });
}
