import { StoreError } from "../../evaluate/adapters/cache.js";

/** It stands apart from the drivers, so that `tusk check` can say it without them. */
export function sharedTierInFront(): StoreError {
  return new StoreError(
    "Only the last cache tier can be a disk or Redis store",
    "Two shared stores cannot be kept in step. Put a `memory` store in front of one of them.",
  );
}
