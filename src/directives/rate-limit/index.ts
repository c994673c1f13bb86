import type { Feature } from "../directive.js";

export const rateLimitFeature: Feature = () => ({
  wrap() {
    throw new Error("Not implemented");
  },
});
