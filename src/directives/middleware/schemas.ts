import { z } from "zod";

export const middlewareSchemas = { settings: z.strictObject({}), configuration: z.strictObject({}) };
