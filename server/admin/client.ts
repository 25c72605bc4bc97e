/** A running server's admin API, as the command line reaches it. */
import { messageOf, MetaroomError } from "../../shared/errors.ts";

export interface AdminClient {
  /** The server's address, for messages. */
  readonly name: string;
  /** Rejects with the server's code. An answer that has none counts as `UNAVAILABLE`, or `NOT_FOUND` if it is a 404. */
  call<T>(method: string, path: string, body?: object): Promise<T>;
}

const REQUEST_MS = 30_000;

/** `flag` is the option that gave the address. `METAROOM_OPERATOR` in the environment counts before `adminPassword`. */
export function adminClient(address: string, flag: string, adminPassword: string | undefined): AdminClient {
  if (!URL.canParse(address) || !/^https?:/i.test(address))
    throw new MetaroomError(
      "INVALID_ARGS",
      `${flag} is no valid address. Write it like https://play.example.com.`,
    );
  const { origin, pathname, password } = new URL(address);
  const login = process.env.METAROOM_OPERATOR || (adminPassword && `admin:${adminPassword}`);
  if (password || !login)
    throw new MetaroomError(
      "INVALID_ARGS",
      "Give the server's password as ADMIN_PASSWORD, and not in the address. A named operator sets METAROOM_OPERATOR instead.",
    );
  if (!login.includes(":"))
    throw new MetaroomError("INVALID_ARGS", "Write METAROOM_OPERATOR as NAME:PASSWORD.");
  const name = origin + pathname.replace(/(\/admin)?\/*$/, "");
  const headers = { authorization: `Basic ${Buffer.from(login).toString("base64")}` };
  return {
    name,
    async call<T>(method: string, path: string, body?: object): Promise<T> {
      const response = await fetch(`${name}/admin/api/${path}`, {
        method,
        headers,
        body: body && JSON.stringify(body),
        redirect: "error",
        signal: AbortSignal.timeout(REQUEST_MS),
      }).catch((cause: Error) => {
        const problem = `${name} does not answer: ${messageOf(cause.cause ?? cause)}. Check ${flag}.`;
        throw new MetaroomError("UNAVAILABLE", problem, { cause });
      });
      const { ok, status, statusText } = response;
      const answer = (await response.json().catch(() => undefined)) as
        { code?: string; error?: string } | undefined;
      if (ok && answer) return answer as T;
      const code = answer?.code ?? (ok || status === 404 ? "NOT_FOUND" : "UNAVAILABLE");
      throw new MetaroomError(code, `${name} answers ${status}: ${answer?.error ?? statusText}`);
    },
  };
}
