import { MetaroomError, messageOf } from "../../shared/errors.ts";
import type { Transport } from "../transport.ts";

/** Sends JSON to one of the server's routes. */
export async function post<T>(url: string, body: unknown, signal: AbortSignal, token?: string): Promise<T> {
  let response: Response;
  let text: string;
  try {
    const headers = {
      "content-type": "application/json",
      ...(token && { authorization: `Bearer ${token}` }),
    };
    response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body), signal });
    text = await response.text();
  } catch (cause) {
    throw new MetaroomError(
      "UNAVAILABLE",
      `${url} does not answer (${messageOf(cause)}). Is the server running?`,
      { cause },
    );
  }
  let answer: { code?: unknown; error?: unknown } | undefined;
  try {
    answer = JSON.parse(text) as typeof answer;
  } catch {
    // A proxy's error page is no JSON.
  }
  if (response.ok && answer) return answer as T;
  if (typeof answer?.code === "string") throw new MetaroomError(answer.code, String(answer.error));
  throw new MetaroomError(
    "UNAVAILABLE",
    `${url} answered ${response.status}, and not as a Metaroom server does.`,
  );
}

/** What every network transport does over plain HTTP. */
export function httpCalls(url: string): Pick<Transport, "login" | "query"> {
  return {
    login: (request, signal) =>
      post(`${url}/auth/${"deviceKey" in request ? "guest" : "login"}`, request, signal),
    query: (token, request, signal) => post(`${url}/query`, request, signal, token),
  };
}
