export interface HttpRequest {
  readonly method: string;
  /** `http:` or `https:`, without a user or password. */
  readonly url: URL;
  /** By lower-case name. */
  readonly headers: ReadonlyMap<string, string>;
  readonly body: string | undefined;
  readonly signal: AbortSignal;
}

export interface HttpResponse {
  readonly status: number;
  readonly statusText: string;
  /** By lower-case name. */
  readonly headers: Record<string, string>;
  /** The decompressed body, or undefined as soon as it is past `mostBytes`, before or after decompression. */
  read(mostBytes: number): Promise<Buffer | undefined>;
  /** Drops the body unread. */
  discard(): void;
}

/** One exchange with a server. Redirects, permissions and time limits are the caller's. */
export interface HttpDriver {
  send(request: HttpRequest): Promise<HttpResponse>;
}
