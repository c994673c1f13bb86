export const fujsenOperators = [];
