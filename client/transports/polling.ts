import { encodings, type EncodingName } from "./encodings.ts";
import { limits } from "../../shared/limits.ts";
import type { Cursor, Delivery, LinkAddress, Upload } from "../../shared/polling.ts";
import type { ClientMessage } from "../../shared/protocol.ts";
import type { LinkListener, Transport } from "./transport.ts";
import { httpCalls, post } from "./http.ts";

interface Polled {
  readonly cursor: { -readonly [Field in keyof Cursor]: Cursor[Field] };
  readonly listener: LinkListener;
}

/** An upload that takes this long has lost its link, and must not hold one of the browser's connections. */
const UPLOAD_MS = 30_000;

/**
 * HTTP long polling. One waiting request serves all of a session's links, since a browser has six connections
 * to a host. A request that fails ends its links, and the session reconnects and resends as after any drop.
 */
export function pollingTransport(url: string, encoding: EncodingName): Transport {
  const links = new Map<string, Polled>();
  let polling: AbortController | undefined;
  let token: string;

  const lose = (id: string): void => {
    const link = links.get(id);
    forget(id);
    link?.listener.closed();
  };
  const forget = (id: string): void => {
    if (links.delete(id) && links.size === 0) polling!.abort();
  };

  /** Takes over from the poll that waits, which does not know of a new link. */
  async function poll(): Promise<void> {
    polling?.abort();
    const { signal } = (polling = new AbortController());
    try {
      while (!signal.aborted) {
        const body = { links: Array.from(links.values(), ({ cursor }) => cursor) };
        const answer = await post<{ deliveries: Delivery[] }>(`${url}/poll/receive`, body, {
          signal,
          token,
          encoding,
        });
        if (signal.aborted) return;
        for (const { id, frames, ended } of answer.deliveries) {
          for (const frame of frames) {
            const link = links.get(id);
            if (!link) break;
            link.cursor.received++;
            link.listener.frame(encodings[encoding].decodeFrame(frame));
          }
          if (ended) lose(id);
        }
      }
    } catch {
      if (!signal.aborted) [...links.keys()].forEach(lose);
    }
  }

  return {
    ...httpCalls(url),
    async open(given, hello, listener, signal) {
      const address = await post<LinkAddress>(`${url}/poll/open`, hello, { signal, token: given, encoding });
      token = given;
      links.set(address.id, { cursor: { ...address, received: 0 }, listener });
      void poll();

      const waiting: ClientMessage[] = [];
      let sent = 0;
      let uploading = Promise.resolve();
      const upload = async (last: boolean): Promise<void> => {
        if (!last && !(waiting.length > 0 && links.has(address.id))) return;
        const messages: ClientMessage[] = [];
        for (
          let size = 0;
          !last && waiting[0] && size < limits.frameBytes / 4;
          messages.push(waiting.shift()!)
        )
          size += JSON.stringify(waiting[0]).length;
        const body: Upload = { ...address, sent, messages, last };
        sent += messages.length;
        const options = { signal: AbortSignal.timeout(UPLOAD_MS), token, encoding };
        await post(`${url}/poll/send`, body, options).catch(() => lose(address.id));
      };
      return {
        // One upload at a time keeps the order, and takes along all that has gathered.
        send(message) {
          waiting.push(message);
          uploading = uploading.then(() => upload(false));
        },
        close() {
          forget(address.id);
          return uploading.then(() => upload(true));
        },
      };
    },
  };
}
