import type { HttpDriver } from "../../evaluate/host/adapters/http.js";
import { imported } from "../../source/dependency.js";

export const httpDriver: HttpDriver = {
  send: async (request) => (await imported("the HTTP client", import("./client.js"))).send(request),
};
