import { z } from "zod";

const rules = (part: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodUnknown>> =>
  z.record(z.string(), z.unknown()).optional().describe(`A rule string for each field of ${part}, or a JSON Schema`);

export const validationSchema = z.strictObject({
  params: rules("the path"),
  query: rules("the query"),
  body: rules("the body"),
});
export type Validation = z.output<typeof validationSchema>;
