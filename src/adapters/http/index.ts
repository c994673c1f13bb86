import type { HttpDriver } from "../../evaluate/adapters/http.js";

export const httpDriver: HttpDriver = {
  send: async (request) => (await import("./client.js")).send(request),
};
