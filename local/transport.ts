import type { Link, Transport } from "../client/transports/transport.ts";
import type { Runtime } from "../server/runtime/runtime.ts";
import { checkHello } from "../server/runtime/sync/client-messages.ts";
import { encodings, type Encoded, type EncodingName } from "../shared/encoding.ts";
import { MetaroomError } from "../shared/errors.ts";
import type { ClientMessage, Frame, LoginRequest } from "../shared/protocol.ts";

type RuntimeParts = Pick<Runtime, "stopping" | "bans" | "query" | "admission" | "subscriptions">;

export interface InProcessOptions {
  /** Asked for each call, since a test world restarts its runtime. */
  readonly runtime: () => RuntimeParts;
  readonly identify: (request: LoginRequest) => string | Promise<string>;
  readonly encoding: EncodingName;
}

const throughJson = <T>(value: T): T => JSON.parse(JSON.stringify(value)) as T;

/** Joins a session to a runtime in its own process. All is encoded as on a socket, so the two share no object. */
export function inProcessTransport(options: InProcessOptions): Transport {
  const encoding = encodings[options.encoding];
  const encode = (message: Frame | ClientMessage): Encoded => {
    const data = encoding.encode(message);
    return typeof data === "string" ? data : new Uint8Array(data);
  };
  const running = (): RuntimeParts => {
    const runtime = options.runtime();
    if (runtime.stopping) throw new MetaroomError("UNAVAILABLE", "The engine has stopped.");
    return runtime;
  };

  return {
    async login(request) {
      const playerId = await options.identify(throughJson(request));
      running().bans.check(playerId);
      // The token never leaves the process, so it has nothing to prove.
      return { token: playerId, playerId };
    },

    query: async (playerId, request) => throughJson(await running().query(playerId, throughJson(request))),

    async open(playerId, given, listener): Promise<Link> {
      const { admission, subscriptions } = running();
      const hello = checkHello(throughJson(given));
      let isOpen = true;
      // Neither side may be entered from within the other's call.
      const carry = (deliver: () => void): void => queueMicrotask(() => isOpen && deliver());

      admission.admitJoin(playerId, hello);
      const subscription = await subscriptions.open(playerId, hello, {
        send(frame) {
          const data = encode(frame);
          carry(() => listener.frame(encoding.decodeFrame(data)));
        },
        close: () => carry(() => listener.closed()),
      });
      return {
        neverSilent: true,
        send(message) {
          const data = encode(message);
          carry(() => subscription.receive(encoding.decodeMessage(data)));
        },
        async close() {
          isOpen = false;
          queueMicrotask(() => subscription.leave());
        },
      };
    },
  };
}
