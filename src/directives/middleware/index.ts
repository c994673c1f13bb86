import type { Feature } from "../directive.js";

export const middlewareFeature: Feature = () => ({
  wrap() {
    throw new Error("Not implemented");
  },
});
