import { z } from "zod";
import type { Schemas } from "../directive.js";
import { oneOrMany, parsed } from "../settings.js";

const text = z.union([z.string(), z.number(), z.bigint(), z.boolean()], "expected text").transform(String);

/** The key of a stand-in for `@http`. */
export const REQUEST = /^(?:([A-Z]+) +)?((?:https?:\/\/|\*)\S*)$/;

const response = z.strictObject({
  status: z.int().min(200).max(599).default(200).describe("The status of the answer."),
  headers: z.record(z.string(), text).default({}).describe("The headers of the answer."),
  body: z.unknown().optional().describe("Text is sent as it is, and anything else as JSON."),
  fails: z.string().optional().describe("No answer comes, for this reason."),
});

const instant = parsed('expected a date, or a time with its offset, such as "2026-03-04T05:06:07Z"', (value) =>
  z.union([z.iso.date(), z.iso.datetime({ offset: true })]).safeParse(value).success
    ? new Date(value as string)
    : undefined,
);

const settings = z.strictObject({
  env: z.record(z.string(), text.nullable()).default({}).describe("The variables that the document sees."),
  values: z.record(z.string(), z.unknown()).optional().describe("A last layer, which overrides keys."),
  stage: z.string().min(1).optional().describe("Chooses the layers of a folder."),
  now: instant.optional().describe("The time that date operators see."),
  query: z
    .record(z.string().regex(/\S/), z.unknown(), "expected an object whose keys are pieces of SQL")
    .default({})
    .describe("Stand-ins for `@query`: the rows, by a piece of the SQL."),
  http: z
    .record(z.string().regex(REQUEST), response, 'expected an object with keys such as "GET https://example.com/a"')
    .default({})
    .describe("Stand-ins for `@http`: `{ status, headers, body }`, by method and URL."),
  sqlite: z.string().optional().describe("A script. Each database is replaced by an in-memory SQLite that it sets up."),
  live: oneOrMany(z.enum(["query", "http"]))
    .default([])
    .describe("What may reach a real server when it has no stand-in."),
  error: z.string().min(1).optional().describe("The code of an error that must arise, or a piece of its message."),
});

export type TestSettings = z.output<typeof settings>;

export const testSchemas: Schemas<TestSettings> = { settings, configuration: z.strictObject({}) };
