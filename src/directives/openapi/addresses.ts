/** The path of each route in the OpenAPI document, and the id of each of its operations. */
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { formsOf, parametersIn, type Segment, segmentsOf } from "../routes/paths.js";
import type { Documented } from "./documented.js";

export interface OperationAddress {
  readonly documented: Documented;
  /** In lower case. */
  readonly method: string;
  /** The key in `paths`. */
  readonly path: string;
  /** The route's own path, without the optional segments that this operation leaves out. */
  readonly pattern: string;
  /** The document's name for each parameter, by the route's name for it. */
  readonly parameters: ReadonlyMap<string, string>;
  /** The first text after the base path. */
  readonly group: string | undefined;
  id: string;
}

export function addressesOf(routes: readonly Documented[], basePath: string): OperationAddress[] {
  const skipped = basePath.split("/").filter(Boolean).length;
  const forms = routes.flatMap((documented) =>
    formsOf(documented.route).map((form) => ({ documented, pattern: form.path, segments: segmentsOf(form) })),
  );
  const isWildcard = ({ pattern }: { pattern: string }): boolean => pattern.endsWith("/*");
  // OpenAPI takes `/a/{x}`, `/a/{y}` and `/a/*` for one path. A parameter wins over `*`, as it does in the router.
  const names = new Map<string, string[]>();
  const taken = new Set<string>();
  const placed = new Map<(typeof forms)[number], OperationAddress[]>();
  for (const form of [...forms.filter((each) => !isWildcard(each)), ...forms.filter(isWildcard)]) {
    const { documented, pattern, segments } = form;
    const shape = pathOf(segments, []);
    const own = parametersIn(segments);
    const shown = names.get(shape) ?? own.map((name) => (name === "*" ? unused("path", new Set(own)) : name));
    names.set(shape, shown);
    const below = segments.slice(skipped);
    const addresses = documented.route.methods
      .filter((method) => !taken.has(`${method} ${shape}`) && taken.add(`${method} ${shape}`))
      .map((method) => ({
        documented,
        method: method.toLowerCase(),
        path: pathOf(segments, shown),
        pattern,
        parameters: new Map(own.map((name, index) => [name, shown[index] ?? name])),
        group: below.flatMap((segment) => ("text" in segment ? segment.text : []))[0],
        id: idOf(documented, method, segments, below),
      }));
    placed.set(form, addresses);
  }
  return withDistinctIds(forms.flatMap((form) => placed.get(form) ?? []));
}

function pathOf(segments: readonly Segment[], names: readonly string[]): string {
  let count = 0;
  return `/${segments.map((each) => ("text" in each ? encodeURI(each.text) : `{${names[count++] ?? ""}}`)).join("/")}`;
}

/** `GET /orders/{id}` is `getOrdersById`. It depends on no other route and not on the base path, so it stays the same. */
function idOf(
  { route, declared }: Documented,
  method: string,
  all: readonly Segment[],
  below: readonly Segment[],
): string {
  const chosen = declared.settings.operation_id;
  if (chosen === undefined) return method.toLowerCase() + (below.map(wordsOf).join("") || "Root");
  const optional = all.slice(segmentsOf(formsOf(route)[0] ?? route).length);
  return chosen + (route.methods.length > 1 ? capitalised(method.toLowerCase()) : "") + optional.map(wordsOf).join("");
}

function wordsOf(segment: Segment): string {
  return "text" in segment
    ? capitalised(segment.text)
    : `By${segment.takesRest ? "Path" : capitalised(segment.parameter)}`;
}

function capitalised(text: string): string {
  return (text.match(/[\p{L}\p{N}]+/gu) ?? []).map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
}

/** An id that the file chose comes first. The rest are numbered by path, so that the order of the routes plays no part. */
function withDistinctIds(addresses: OperationAddress[]): OperationAddress[] {
  const rank = ({ id, documented, path, method }: OperationAddress): string =>
    `${id === documented.declared.settings.operation_id ? 0 : 1} ${path} ${method}`;
  const wanted = new Set(addresses.map(({ id }) => id));
  const given = new Set<string>();
  for (const address of addresses.toSorted((a, b) => (rank(a) < rank(b) ? -1 : 1))) {
    if (given.has(address.id)) address.id = unused(address.id, wanted);
    given.add(address.id);
    wanted.add(address.id);
  }
  return addresses;
}

function unused(name: string, taken: ReadonlySet<string>): string {
  let free = name;
  for (let number = 2; taken.has(free); number++) free = `${name}${number}`;
  return free;
}

export function idChosenTwice(id: string, site: Site, earlier: Site): Fault {
  return Fault.at("directive", `Two routes have the \`operation_id\` "${id}"`, site, {
    hint: "Give each its own, since generated clients name their functions after it.",
    related: [{ ...earlier, message: "It is first used here" }],
  });
}
