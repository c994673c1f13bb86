import type { Feature } from "../directive.js";

export const authFeature: Feature = () => ({
  wrap() {
    throw new Error("Not implemented");
  },
});
