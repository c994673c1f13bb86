import { z } from "zod";

const rules = (part: string) =>
  z
    .union(
      [z.string(), z.record(z.string(), z.unknown())],
      "expected rules by field, or the name of a schema or a type",
    )
    .optional()
    .describe(`A rule string for each field of ${part}, a JSON Schema, or the name of a schema or a type`);

export const validationSettings = z.strictObject({
  schema: z.string().optional().describe("The name of a schema or a type of the file"),
  params: rules("the path"),
  query: rules("the query"),
  body: rules("the body"),
  files: z.record(z.string(), z.unknown()).optional().describe("Rules for each field of uploads"),
});
export type Validation = z.output<typeof validationSettings>;

/** A name stands for `{ schema }`. */
export const validationSchema = z.preprocess(
  (value) => (typeof value === "string" ? { schema: value } : value),
  validationSettings,
);
