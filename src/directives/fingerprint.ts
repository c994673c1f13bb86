import { isDict, Secret } from "../evaluate/values/value.js";
import { digest } from "../operators/cache/encoding.js";
import { settingsData } from "./settings.js";

/** A short hash of plain data and of values, secret or not, for a key in a store. */
export function fingerprint(data: unknown): string {
  return digest(
    JSON.stringify(data, (_, part: unknown) => {
      if (typeof part === "bigint") return String(part);
      return isDict(part) || part instanceof Secret ? settingsData(part) : part;
    }),
  );
}
