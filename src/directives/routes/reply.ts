/**
 * A light stand-in for a `Response` whose body is in memory. A real one costs more to make than all the rest of a
 * simple request.
 */

type Content = string | Uint8Array | null;

export const JSON_TYPE = "application/json";
export const HTML_TYPE = "text/html; charset=utf-8";
export const TEXT_TYPE = "text/plain; charset=utf-8";

class Lightweight {
  readonly statusText = "";
  /** Made when somebody asks. Until then, `contentType` is the only header. */
  ownHeaders: Headers | undefined;
  private real: Response | undefined;

  constructor(
    readonly status: number,
    readonly content: Content,
    readonly contentType?: string,
  ) {}

  get headers(): Headers {
    return (this.ownHeaders ??= new Headers(this.contentType ? { "content-type": this.contentType } : {}));
  }

  get ok(): boolean {
    return this.status < 300;
  }

  clone(): Response {
    const ownHeaders = this.ownHeaders && new Headers(this.ownHeaders);
    return Object.assign(reply(this.status, this.content, this.contentType), { ownHeaders });
  }

  static {
    const real = (reply: Lightweight): Response => (reply.real ??= new Response(reply.content, reply));
    for (const name of ["body", "bodyUsed", "redirected", "type", "url"] as const) {
      Object.defineProperty(this.prototype, name, {
        get(this: Lightweight) {
          return real(this)[name];
        },
      });
    }
    for (const name of ["arrayBuffer", "blob", "json", "text"] as const) {
      Object.defineProperty(this.prototype, name, {
        value(this: Lightweight) {
          return real(this)[name]();
        },
      });
    }
    // Assignments in the constructor must not meet the getters of `Response`.
    for (const name of ["status", "statusText"]) Object.defineProperty(this.prototype, name, { writable: true });
    Object.setPrototypeOf(this.prototype, Response.prototype);
  }
}

export type HttpReply = Lightweight & Response;

export function reply(status: number, content: Content = null, contentType?: string): HttpReply {
  const isEmpty = status === 204 || status === 205 || status === 304;
  return (isEmpty ? new Lightweight(status, null) : new Lightweight(status, content, contentType)) as HttpReply;
}

export function isHttpReply(response: Response): response is HttpReply {
  return response instanceof Lightweight;
}
