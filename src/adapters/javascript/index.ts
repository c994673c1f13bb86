export const javaScriptDriver = {};
