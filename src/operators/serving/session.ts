export const sessionOperators = [];
