export const networkOperators = [];
