export type HttpDriver = object;
