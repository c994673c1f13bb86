/** `@request.pagination`: the page that a client asks for with `?page=2&per_page=50`. */
import { type Dict, isDict, type Value } from "../../evaluate/values/value.js";
import { type FieldError, HttpRefusal, type PageSizes } from "../directive.js";
import type { PaginationSettings } from "./pagination-schema.js";

export const PAGINATION_KEYS: readonly string[] = ["page", "per_page", "offset"];
/** The last page that a client may ask for. It keeps the offset a number that is exact. */
export const LAST_PAGE = 1_000_000_000;
const USUAL_SIZES: PageSizes = { usual: 20, most: 100 };

/**
 * The page sizes of a route, or null if pagination is off. A size that is set wins over an inherited one that
 * contradicts it.
 */
export function pageSizesOf(general: PaginationSettings = {}, own?: PaginationSettings): PageSizes | null {
  if (!(own ? (own.enabled ?? true) : (general.enabled ?? true))) return null;
  return [general, own ?? {}].reduce<PageSizes>(
    (outer, { default_per_page: usual, max_per_page: most }) => ({
      usual: usual ?? Math.min(outer.usual, most ?? Infinity),
      most: most ?? Math.max(outer.most, usual ?? 1),
    }),
    USUAL_SIZES,
  );
}

/** Throws an `HttpRefusal` of 400 for a page or a size that is no whole number from 1. */
export function paginationOf(query: Value, sizes: PageSizes | null = USUAL_SIZES): Dict | null {
  if (sizes === null) return null;
  const errors: FieldError[] = [];
  const read = (field: string, usual: number, most = Infinity): number => {
    const given = (isDict(query) ? query.get(field) : undefined) ?? "";
    if (given === "") return usual;
    // The route's `validate` may have made a number of it already.
    const number = typeof given === "string" && /^\d+$/.test(given) ? Number(given) : given;
    if (typeof number === "number" && Number.isInteger(number) && number >= 1 && number <= most) return number;
    const range = most === Infinity ? "of 1 or more" : `from 1 to ${most}`;
    errors.push({ in: "query", field, message: `must be a whole number ${range}` });
    return usual;
  };
  const page = read("page", 1, LAST_PAGE);
  const size = Math.min(read("per_page", sizes.usual), sizes.most);
  if (errors.length > 0) throw HttpRefusal.invalid(errors);
  return new Map(Object.entries({ page, per_page: size, offset: (page - 1) * size }));
}
