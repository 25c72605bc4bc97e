import { encodings as clientEncodings } from "../client/transports/encodings.ts";
import type { Link, Transport } from "../client/transports/transport.ts";
import type { Accounts } from "../server/accounts/accounts.ts";
import type { Bearer } from "../server/auth/tokens.ts";
import type { Runtime } from "../server/runtime/runtime.ts";
import { checkHello } from "../server/runtime/sync/client-messages.ts";
import { encodings, type Encoded, type EncodingName } from "../shared/encoding.ts";
import { MetaroomError } from "../shared/errors.ts";
import { routeOf, type Frame } from "../shared/protocol.ts";
import { localAccounts } from "./accounts.ts";

export interface InProcessOptions {
  /** Asked for each call, since a test world restarts its runtime. */
  readonly runtime: () => Runtime;
  /** The runtime's accounts. Unless given, those of a backend that takes only guests. */
  readonly accounts?: () => Accounts;
  /** Decides who logs in, whatever the client sends. That player counts as a guest. */
  readonly identify?: () => string;
  readonly encoding: EncodingName;
}

const throughJson = <T>(value: T): T => JSON.parse(JSON.stringify(value)) as T;

/** Joins a session to a runtime in its own process. All is encoded as on a socket, so the two share no object. */
export function inProcessTransport(options: InProcessOptions): Transport {
  const encoding = encodings[options.encoding];
  const clientEncoding = clientEncodings[options.encoding];
  const encode = (message: Frame): Encoded => {
    const data = encoding.encode(message);
    return typeof data === "string" ? data : new Uint8Array(data);
  };
  const running = (): Runtime => {
    const runtime = options.runtime();
    if (runtime.stopping) throw new MetaroomError("UNAVAILABLE", "The engine has stopped.");
    return runtime;
  };

  const accounts = (): Accounts => {
    const runtime = running();
    return options.accounts?.() ?? localAccounts(runtime);
  };
  const bearerOf = async (token: string): Promise<Bearer> => {
    const { book, tokens } = accounts();
    // The runtime may be new, or another tab may have written to the same save.
    await book.revocations.refresh();
    return tokens.identify(token);
  };

  return {
    login: async (request) =>
      options.identify
        ? accounts().logInGuest(options.identify())
        : accounts().logIn(routeOf(request), throughJson(request), "this process"),

    async account(token, route, body) {
      const bearer = await bearerOf(token);
      return accounts().act(route, bearer, throughJson(body));
    },

    async query(token, request) {
      const { playerId } = await bearerOf(token);
      return throughJson(await running().query(playerId, throughJson(request)));
    },

    async open(token, given, listener): Promise<Link> {
      const { playerId, epoch } = await bearerOf(token);
      const { admission, subscriptions } = running();
      const hello = { ...checkHello(throughJson(given)), epoch };
      let isOpen = true;
      // Neither side may be entered from within the other's call.
      const carry = (deliver: () => void): void => queueMicrotask(() => isOpen && deliver());

      admission.admitJoin(playerId, hello);
      const subscription = await subscriptions.open(playerId, hello, {
        send(frame) {
          const data = encode(frame);
          carry(() => listener.frame(clientEncoding.decodeFrame(data)));
        },
        close: () => carry(() => listener.closed()),
      });
      return {
        neverSilent: true,
        send(message) {
          const data = clientEncoding.encode(message);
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
