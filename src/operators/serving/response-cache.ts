export const responseCacheOperators = [];
