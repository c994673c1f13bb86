export const httpDriver = {};
