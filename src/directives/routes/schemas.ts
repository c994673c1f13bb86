import { z } from "zod";

export const apiSchemas = { settings: z.looseObject({}), configuration: z.looseObject({}) };
export const webSchemas = apiSchemas;
