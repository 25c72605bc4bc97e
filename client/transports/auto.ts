import type { EncodingName } from "./encodings.ts";
import type { Line } from "./line.ts";
import type { Transport } from "./transport.ts";
import { pollingTransport } from "./polling.ts";
import { BLOCKED, webSocketTransport } from "./websocket.ts";

/** How long a socket may stay silent. It is shorter than a first attempt to connect, which leaves time to poll. */
const SILENT_MS = 2500;
const PROBE_MS = { first: 5000, most: 300_000, limit: 15_000 };

/** WebSockets, and polling for as long as the server answers over HTTP and not over a socket. */
export function autoTransport(url: string, encoding: EncodingName, line: Line): Transport {
  const sockets = webSocketTransport(url, encoding, line, SILENT_MS);
  const polling = pollingTransport(url, encoding, line);
  let isBlocked = false;

  return {
    ...sockets,
    async open(token, hello, listener, signal) {
      try {
        if (!isBlocked) return await sockets.open(token, hello, listener, signal);
      } catch (error) {
        if ((error as Error).cause !== BLOCKED) throw error;
        isBlocked = true;
      }
      const link = await polling.open(token, hello, listener, signal).catch((error: unknown) => {
        // Neither way works, so the server is down and nothing is known about sockets.
        isBlocked &&= signal.aborted;
        throw error;
      });

      let cancel: (() => void) | undefined;
      const probeAfter = (ms: number): void => {
        cancel = line.clock.after(ms, () => {
          // Under another client's name, so that it does not displace the link.
          const probe = { ...hello, client: "probe", answered: 0, since: undefined };
          const attempt = new AbortController();
          const stop = line.afterSilence(PROBE_MS.limit, () => attempt.abort());
          sockets
            .open(token, probe, { frame() {}, closed() {} }, attempt.signal)
            .finally(stop)
            .then(
              (opened) => {
                void opened.close();
                isBlocked = false;
                if (cancel) listener.closed();
              },
              () => cancel && probeAfter(Math.min(ms * 2, PROBE_MS.most)),
            );
        });
      };
      probeAfter(PROBE_MS.first);
      return {
        send: link.send,
        close() {
          cancel?.();
          cancel = undefined;
          return link.close();
        },
      };
    },
  };
}
