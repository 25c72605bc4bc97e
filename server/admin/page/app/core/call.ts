/** Requests to the admin API. */

/** The server's answer to a request that it did not carry out, or cannot vouch for. */
export class Refusal extends Error {
  readonly status: number;
  readonly code: string;
  /** The whole body, which may say more than the message. */
  readonly answer: Record<string, unknown>;

  constructor(status: number, answer: Record<string, unknown>) {
    const code = String(answer.code ?? status);
    super(`${code}: ${answer.error ?? "The answer is not Metaroom's. A proxy may stand in for the server."}`);
    this.status = status;
    this.code = code;
    this.answer = answer;
  }
}

export type Query = Record<string, string | number | undefined>;

/** Joins the steps of a route, or of an address within the console. */
export function path(...steps: readonly (string | number)[]): string {
  return steps.map(encodeURIComponent).join("/");
}

/** Adds the parameters that have a value. */
export function withQuery(route: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  if (given.length === 0) return route;
  const text = new URLSearchParams(given.map(([name, value]) => [name, `${value}`]));
  return `${route}${route.includes("?") ? "&" : "?"}${text}`;
}

/** A `body` that is text is sent as it is. */
export async function call<Answer>(
  route: string,
  method = "GET",
  body?: object | string,
  headers: Record<string, string> = {},
): Promise<Answer> {
  // Not a relative address: `fetch` refuses one if the page was opened with a password in its own.
  const response = await fetch(`${location.origin}${location.pathname}api/${route}`, {
    method,
    headers: { ...headers, ...(body && { "content-type": "application/json" }) },
    body: typeof body === "object" ? JSON.stringify(body) : body,
  }).catch((cause: unknown) => {
    const doubt = method === "GET" ? "" : " The request may have been carried out all the same.";
    throw new Error(`The server does not answer.${doubt}`, { cause });
  });
  const answer = await response.json().catch(() => undefined);
  if (!response.ok || answer === undefined) throw new Refusal(response.status, answer ?? {});
  return answer as Answer;
}
