export const webOperators = [];
