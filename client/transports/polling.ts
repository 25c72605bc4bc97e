import { encodings, type EncodingName } from "./encodings.ts";
import { sleep } from "../../shared/clock.ts";
import type { Cursor, Delivery, LinkAddress, Upload } from "../../shared/polling.ts";
import type { ClientMessage } from "../../shared/protocol.ts";
import type { LinkListener, Transport } from "./transport.ts";
import { httpCalls, post, UPLOAD_BYTES_PER_MS } from "./http.ts";
import { SLOW_MS, type Line } from "./line.ts";

interface Polled {
  readonly cursor: { -readonly [Field in keyof Cursor]: Cursor[Field] };
  readonly listener: LinkListener;
}

/** An upload that takes this long has lost its link, and must not hold one of the browser's connections. */
const UPLOAD_MS = { fixed: 30_000, perByte: 2 };
/** An upload ends with the message that takes it past this many characters, so that polls get their turn. */
const UPLOAD_SIZE = 16_000;

/**
 * HTTP long polling. One waiting request serves all of a session's links, since a browser has six connections
 * to a host. A request that fails ends its links, and the session reconnects and resends as after any drop.
 */
export function pollingTransport(url: string, encoding: EncodingName, line: Line): Transport {
  const links = new Map<string, Polled>();
  let polling: AbortController | undefined;
  let isAnswering = false;
  let token: string;

  const lose = (id: string): void => {
    const link = links.get(id);
    forget(id);
    link?.listener.closed();
  };
  const forget = (id: string): void => {
    if (links.delete(id) && links.size === 0) {
      polling!.abort();
      isAnswering = false;
    }
  };

  /** Takes over from the poll that waits, which does not know of a new link. */
  async function poll(): Promise<void> {
    // A slow delivery would have to start over. The poll that follows it takes the new link along.
    if (isAnswering && line.isBusy) return;
    polling?.abort();
    const { signal } = (polling = new AbortController());
    try {
      while (!signal.aborted) {
        isAnswering = false;
        const body = { links: Array.from(links.values(), ({ cursor }) => cursor) };
        const answer = await post<{ deliveries: Delivery[] }>(`${url}/poll/receive`, body, {
          line,
          signal,
          token,
          encoding,
          onAnswer: () => (isAnswering = true),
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

  /**
   * A proxy may hold an upload back until it has all of it, so not even the server sees it move. Once a large one is
   * overdue, empty uploads beside it show whether the line is only slow.
   */
  async function deliver(upload: Upload, size: number): Promise<void> {
    const attempt = new AbortController();
    const { signal } = attempt;
    const send = (body: Upload): Promise<unknown> =>
      post(`${url}/poll/send`, body, { line, signal, token, encoding });
    const accompany = async (): Promise<void> => {
      for (; !signal.aborted && links.has(upload.id); await sleep(line.clock, SLOW_MS)) {
        await send({ ...upload, sent: 0, messages: [] });
        line.moved();
      }
    };
    const dueMs = size / UPLOAD_BYTES_PER_MS;
    const cancels = [line.clock.after(UPLOAD_MS.fixed + size * UPLOAD_MS.perByte, () => attempt.abort())];
    if (dueMs >= SLOW_MS) cancels.push(line.clock.after(dueMs, () => accompany().catch(() => {})));
    await send(upload).catch(() => lose(upload.id));
    for (const cancel of cancels) cancel();
    if (dueMs >= SLOW_MS) attempt.abort();
  }

  return {
    ...httpCalls(url, line),
    async open(given, hello, listener, signal) {
      const address = await post<LinkAddress>(
        `${url}/poll/open`,
        { ...hello, parts: true },
        { line, signal, token: given, encoding },
      );
      token = given;
      links.set(address.id, { cursor: { ...address, received: 0 }, listener });
      void poll();

      const waiting: ClientMessage[] = [];
      let sent = 0;
      let uploading = Promise.resolve();
      const upload = async (last: boolean): Promise<void> => {
        if (!last && !(waiting.length > 0 && links.has(address.id))) return;
        const messages: ClientMessage[] = [];
        let size = 0;
        for (; !last && waiting[0] && size < UPLOAD_SIZE; messages.push(waiting.shift()!))
          size += JSON.stringify(waiting[0]).length;
        const body: Upload = { ...address, sent, messages, last };
        sent += messages.length;
        await deliver(body, size);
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
