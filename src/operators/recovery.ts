export const recoveryOperators = [];
