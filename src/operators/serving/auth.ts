export const authOperators = [];
