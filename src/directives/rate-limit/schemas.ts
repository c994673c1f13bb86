import { z } from "zod";

export const rateLimitSchemas = { settings: z.strictObject({}), configuration: z.strictObject({}) };
