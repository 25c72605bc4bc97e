import { encodings, type EncodingName } from "./encodings.ts";
import { MetaroomError, messageOf } from "../../shared/errors.ts";
import { isMarked, MARK, routeOf } from "../../shared/protocol.ts";
import type { Transport } from "./transport.ts";

export interface PostOptions {
  readonly signal?: AbortSignal;
  readonly token?: string;
  /** Of the body and of the answer: JSON unless given. An error is always JSON. */
  readonly encoding?: EncodingName;
}

/** Calls one of the server's routes. An answer that is not Metaroom's own, whatever it says, is `UNAVAILABLE`. */
export async function post<T>(url: string, body: object, options: PostOptions): Promise<T> {
  const { signal, token, encoding = "json" } = options;
  let response: Response;
  let bytes: Uint8Array;
  try {
    const headers = {
      "content-type": `application/${encoding}`,
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const data = encodings[encoding].encode(body as never) as BodyInit;
    response = await fetch(url, { method: "POST", headers, body: data, signal });
    bytes = new Uint8Array(await response.arrayBuffer());
  } catch (cause) {
    throw new MetaroomError(
      "UNAVAILABLE",
      `${url} does not answer (${messageOf(cause)}). Is the server running?`,
      { cause },
    );
  }
  let answer: { code: string; error: string; details?: object } | undefined;
  try {
    answer = encodings[response.ok ? encoding : "json"].decodeMessage(bytes) as typeof answer;
  } catch {
    // A proxy's error page is in neither encoding.
  }
  if (!isMarked(answer)) {
    throw new MetaroomError(
      "UNAVAILABLE",
      `${url} answered ${response.status}, and not as a Metaroom server does.`,
    );
  }
  if (response.ok) return answer as T;
  const { code, error, details } = answer!;
  throw Object.assign(new MetaroomError(code, error), details && { details });
}

/** What every network transport does over plain HTTP. */
export function httpCalls(url: string): Pick<Transport, "login" | "account" | "query"> {
  return {
    login: (request, signal) => post(`${url}/auth/${routeOf(request)}`, request, { signal }),
    account: (token, route, body, signal) => post(`${url}/account/${route}`, body, { signal, token }),
    query: (token, request, signal) => post(`${url}/query`, { ...request, ...MARK }, { signal, token }),
  };
}
