import { encodings, type EncodingName } from "./encodings.ts";
import { MetaroomError, messageOf } from "../../shared/errors.ts";
import { isMarked, MARK, routeOf } from "../../shared/protocol.ts";
import { SLOW_MS, type Line } from "./line.ts";
import type { Transport } from "./transport.ts";

/** `fetch` shows nothing of an upload, so it is taken to move for as long as it would at 32 kbit/s. */
export const UPLOAD_BYTES_PER_MS = 4;

export interface PostOptions {
  readonly line: Line;
  readonly signal?: AbortSignal;
  readonly token?: string;
  /** Of the body and of the answer: JSON unless given. An error is always JSON. */
  readonly encoding?: EncodingName;
  /** Called when the answer starts to arrive. */
  readonly onAnswer?: () => void;
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, { length }) => size + length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Returns the function to call when the upload is over. */
function assumeMoving(line: Line, bytes: number): () => void {
  let cancel: (() => void) | undefined;
  const wait = (msLeft: number): void => {
    if (msLeft >= SLOW_MS) cancel = line.clock.after(SLOW_MS, () => (wait(msLeft - SLOW_MS), line.moved()));
  };
  wait(bytes / UPLOAD_BYTES_PER_MS);
  return () => cancel?.();
}

async function download(response: Response, line: Line): Promise<Uint8Array> {
  // A proxy's page is no progress, and React Native has no streams.
  const isOurs = response.ok && response.headers.get("content-type")?.startsWith("application/");
  const reader = isOurs && response.body?.getReader();
  if (!reader) return new Uint8Array(await response.arrayBuffer());
  const startedAt = line.clock.now();
  const parts: Uint8Array[] = [];
  for (let part; (part = (await reader.read()).value); line.moved(startedAt)) parts.push(part);
  return joinBytes(parts);
}

/** Calls one of the server's routes. An answer that is not Metaroom's own, whatever it says, is `UNAVAILABLE`. */
export async function post<T>(url: string, body: object, options: PostOptions): Promise<T> {
  const { line, signal, token, encoding = "json" } = options;
  let response: Response;
  let bytes: Uint8Array;
  try {
    const headers = {
      "content-type": `application/${encoding}`,
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const data = encodings[encoding].encode(body as never);
    response = await fetch(url, { method: "POST", headers, body: data as BodyInit, signal }).finally(
      assumeMoving(line, data.length),
    );
    options.onAnswer?.();
    bytes = await download(response, line);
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
export function httpCalls(url: string, line: Line): Pick<Transport, "login" | "account" | "query"> {
  const call = <T>(path: string, body: object, signal: AbortSignal, token?: string): Promise<T> => {
    const sentAt = line.clock.now();
    const onAnswer = (): unknown => line.isBusy || line.answered(sentAt);
    return post(url + path, body, { line, signal, token, onAnswer });
  };
  return {
    login: (request, signal) => call(`/auth/${routeOf(request)}`, request, signal),
    account: (token, route, body, signal) => call(`/account/${route}`, body, signal, token),
    query: (token, request, signal) => call("/query", { ...request, ...MARK }, signal, token),
  };
}
