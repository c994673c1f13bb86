/** The settings of a route that describe it, and change nothing in how it answers. */
import { z } from "zod";
import { oneOrMany } from "../settings.js";

const one = z.union([z.string(), z.record(z.string(), z.unknown())]);
const schema = z.union(
  [one, z.tuple([one])],
  "expected a type, the name of a schema, rules by field, a JSON Schema, or a list with one of these",
);
const status = z.string().regex(/^[2-5]\d\d$/);

export const describingSettings = {
  operation_id: z
    .string()
    .regex(/^[A-Za-z_][\w.-]*$/, 'expected a name such as "createOrder"')
    .optional()
    .describe("The name of the operation in generated clients"),
  summary: z.string().optional().describe("One line about the route, for the OpenAPI document"),
  tags: oneOrMany(z.string()).optional().describe("The groups in which the OpenAPI document lists the route"),
  deprecated: z.boolean().optional().describe("True marks the route as deprecated in the OpenAPI document"),
  response: schema.optional().describe("The schema of a successful answer, for the OpenAPI document"),
  responses: z
    .record(status, schema.nullable(), {
      error: ({ code }) => (code === "invalid_key" ? "expected a status from 200 to 599" : undefined),
    })
    .optional()
    .describe("A schema or null for each status, for the OpenAPI document"),
};
