/** The `responses` of an operation: what the route declares, what its handler plainly gives, and what wraps it. */
import { STATUS_CODES } from "node:http";
import type { Site } from "../../source/source.js";
import type { Declared } from "../directive.js";
import { type Components, jsonSchemaOf, type Schema } from "../routes/json-schema.js";
import { HTML_TYPE, JSON_TYPE } from "../routes/reply.js";
import type { RouteSettings } from "../routes/route-schema.js";
import { withHandledErrors } from "./handled-errors.js";
import { type PossibleResponse, PROBLEM_TYPE, readHandler } from "./handler-summary.js";
import type { Note } from "./notes.js";
import { anyOf, withTokens } from "./shapes.js";

const TEXT = { type: "string" };

/** What `problemResponse` writes. */
export const PROBLEM: Schema = {
  type: "object",
  description: "An error, as RFC 9457 describes it.",
  properties: {
    type: TEXT,
    title: TEXT,
    status: { type: "integer" },
    detail: TEXT,
    errors: {
      type: "array",
      items: {
        type: "object",
        properties: { in: TEXT, field: TEXT, message: TEXT },
        required: ["in", "field", "message"],
      },
    },
    request_id: TEXT,
  },
  required: ["type", "title", "status", "request_id"],
};

interface Answering extends Declared<RouteSettings> {
  readonly method: string;
  readonly outcomes: readonly PossibleResponse[];
  readonly notes: readonly Note[];
}

/** @param problem refers to `PROBLEM` */
export function responsesOf(answering: Answering, components: Components, problem: Schema): Record<string, object> {
  const { method, settings, notes } = answering;
  const arePairs = notes.findLast(({ refresh }) => refresh !== undefined)?.refresh ?? false;
  const byStatus = new Map<string, Map<string, Schema[]>>();
  const outcomes = [...ownOutcomes(answering, components), ...notes.flatMap(outcomesOf)];
  for (const outcome of withHandledErrors(outcomes, settings.error_handling)) {
    const { status: given, type, schema = problem } = outcome;
    const status = given !== "3XX" ? given : method === "get" || method === "head" ? 302 : 303;
    const content = byStatus.get(String(status)) ?? new Map<string, Schema[]>();
    byStatus.set(String(status), content);
    const media = type?.split(";", 1)[0]?.trim();
    if (media === undefined || method === "head" || status === 204 || status === 205 || status === 304) continue;
    content.set(media, [...(content.get(media) ?? []), withTokens(schema, arePairs)]);
  }
  for (const status of Object.keys(settings.responses ?? {}))
    if (!byStatus.has(status)) byStatus.set(status, new Map());
  byStatus.set("default", new Map(method === "head" ? [] : [[PROBLEM_TYPE, [problem]]]));
  return Object.fromEntries([...byStatus].map(([status, content]) => [status, responseOf(status, content)]));
}

/**
 * The responses of the route itself. A schema in `response` or `responses` replaces the one inferred from the handler.
 */
function ownOutcomes({ settings, siteOf, outcomes }: Answering, components: Components): PossibleResponse[] {
  const { response, responses = {}, template } = settings;
  const page: PossibleResponse = { status: 200, type: HTML_TYPE, schema: TEXT };
  const read = template === undefined ? outcomes : [page, ...outcomes.filter(({ isData }) => !isData)];
  const isSuccess = ({ status, type }: PossibleResponse): boolean =>
    String(status).startsWith("2") && type !== undefined;
  const declared = Object.entries(responses).flatMap(([status, rules]): PossibleResponse[] => {
    if (rules === null) return Number(status) < 400 ? [] : [{ status: Number(status), type: PROBLEM_TYPE }];
    const type = read.find((each) => each.status === Number(status) && each.schema)?.type ?? JSON_TYPE;
    return [{ status: Number(status), type, schema: declaredSchema(rules, components, siteOf("responses", status)) }];
  });
  const namesSuccess = Object.keys(responses).some((status) => status.startsWith("2"));
  const rest = read.filter(({ status, type }) =>
    status === "2XX" ? !namesSuccess : type === PROBLEM_TYPE || !(status in responses) || responses[status] === null,
  );
  if (response === undefined) return [...declared, ...rest];
  const schema = declaredSchema(response, components, siteOf("response"));
  const added = namesSuccess || rest.some(isSuccess) ? [] : [{ status: 200, type: JSON_TYPE, schema }];
  return [...declared, ...added, ...rest.map((each) => (isSuccess(each) ? { ...each, schema } : each))];
}

/** `[Order]` is a list of orders. */
function declaredSchema(rules: unknown, components: Components, site: Site): Schema {
  if (Array.isArray(rules)) return { type: "array", items: declaredSchema(rules[0], components, site) };
  return jsonSchemaOf(rules, components, "body", site);
}

function outcomesOf({ statuses = [], runs = [] }: Note): PossibleResponse[] {
  return [
    ...statuses.map((status): PossibleResponse => (status < 400 ? { status: "3XX" } : { status, type: PROBLEM_TYPE })),
    ...runs.flatMap((code) => readHandler(code).outcomes.filter(({ isData }) => !isData)),
  ];
}

function responseOf(status: string, content: ReadonlyMap<string, Schema[]>): object {
  const description = STATUS_CODES[status] ?? (status === "default" ? "Any other error" : `Status ${status}`);
  const header = /^30[1-378]$/.test(status) ? "Location" : status === "429" ? "Retry-After" : undefined;
  const media = [...content].map(([type, schemas]) => [type, { schema: anyOf(schemas) }] as const);
  return {
    description,
    ...(header && { headers: { [header]: { schema: TEXT } } }),
    ...(media.length > 0 && { content: Object.fromEntries(media) }),
  };
}
