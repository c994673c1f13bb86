export type JavaScriptDriver = object;
