import type { Feature } from "../directive.js";

export const cacheFeature: Feature = () => ({
  wrap() {
    throw new Error("Not implemented");
  },
});
