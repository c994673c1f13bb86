import { z } from "zod";

export const authSchemas = { settings: z.strictObject({}), configuration: z.strictObject({}) };
