import { z } from "zod";

export const cacheSchemas = { settings: z.strictObject({}), configuration: z.strictObject({}) };
