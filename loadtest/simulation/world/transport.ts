/** Takes a tab's session to the fleet. As over WebSockets, any process gives the seat, and the owner gets the link. */
import type { Link, LinkListener, Transport } from "../../../client/transports/transport.ts";
import type { Subscription } from "../../../server/runtime/hosting/subscription.ts";
import { checkHello } from "../../../server/runtime/sync/client-messages.ts";
import { idOf } from "../../../shared/define/refs.ts";
import { encodings, type Encoded } from "../../../shared/encoding.ts";
import { fromErrorData, isMetaroomError, MetaroomError, toErrorData } from "../../../shared/errors.ts";
import type { ClientMessage, Frame, Hello } from "../../../shared/protocol.ts";
import type { Host } from "../core/event-loop.ts";
import type { Simulation } from "../core/simulation.ts";
import type { Fleet, Server } from "./fleet.ts";
import { Socket } from "./socket.ts";

export interface TransportParts {
  readonly sim: Simulation;
  readonly fleet: Fleet;
  readonly host: Host;
  readonly playerId: string;
  /** The tab's open sockets, each as the function that closes it. */
  readonly sockets: Set<() => void>;
}

const unreachable = (): MetaroomError => new MetaroomError("UNAVAILABLE", "The server cannot be reached.");

export function simulatedTransport({ sim, fleet, host, playerId, sockets }: TransportParts): Transport {
  const { loop, random, trace } = sim;
  const encoding = random.chance(0.8) ? encodings.msgpack : encodings.json;
  const latencyMs = sim.span(2, 150);
  const encode = (message: Frame | ClientMessage): Encoded => {
    const data = encoding.encode(message);
    return typeof data === "string" ? data : new Uint8Array(data);
  };

  /** Like an HTTP request. One to a process that dies meanwhile ends only with `signal`. */
  function ask<T>(
    server: Server | undefined,
    signal: AbortSignal,
    work: (server: Server) => Promise<T>,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      if (!server || signal.aborted) return void loop.after(latencyMs, () => reject(unreachable()));
      const abort = (): void => reject(unreachable());
      signal.addEventListener("abort", abort);
      const answer = (settle: () => void): void =>
        void loop.after(latencyMs, () => (signal.removeEventListener("abort", abort), settle()), host);
      const fail = (error: unknown): void => {
        if (!isMetaroomError(error)) trace.problem(`A join threw ${(error as Error).stack}`);
        answer(() => reject(fromErrorData(toErrorData(error))));
      };
      const arrive = (): void => {
        if (server.runtime.stopping) fail(unreachable());
        else work(server).then((result) => answer(() => resolve(result)), fail);
      };
      loop.after(latencyMs, arrive, server.host);
    });
  }

  function link(server: Server, hello: Hello, listener: LinkListener): Link {
    const name = `${host.name} to ${idOf(hello)} on ${server.host.name}`;
    const socket = new Socket(sim, name, { client: host, server: server.host }, latencyMs);
    const closeClient = (): void => (sockets.delete(closeClient), socket.close("client"));
    const closeServer = (): void => (server.sockets.delete(closeServer), socket.close("server"));
    let subscription: Promise<Subscription | undefined> | undefined;
    sockets.add(closeClient);
    server.sockets.add(closeServer);
    if (server.host.isDead) closeServer();
    socket.onClose.client = () => (sockets.delete(closeClient), listener.closed());
    socket.onClose.server = () => {
      server.sockets.delete(closeServer);
      void subscription?.then((opened) => opened?.leave());
    };
    const send = (frame: Frame): void => {
      const data = encode(frame);
      socket.send("client", () => listener.frame(encoding.decodeFrame(data)));
    };
    socket.send("server", () => {
      subscription = server.runtime.subscriptions
        .open(playerId, hello, { send, close: closeServer })
        .catch((error: unknown) => void (send({ error: toErrorData(error) }), closeServer()));
    });
    return {
      send(message) {
        const data = encode(message);
        const receive = (opened: Subscription | undefined): void =>
          opened?.receive(encoding.decodeMessage(data));
        socket.send("server", () => void subscription!.then(receive));
      },
      close: async () => closeClient(),
    };
  }

  return {
    login: (_request, signal) =>
      ask(fleet.any(), signal, async ({ runtime }) => {
        runtime.bans.check(playerId);
        return { token: playerId, playerId, deployment: "simulation" };
      }),
    query: (_token, request, signal) =>
      ask(fleet.any(), signal, ({ runtime }) => runtime.query(playerId, request)),
    async open(_token, given, listener, signal) {
      const hello = checkHello(JSON.parse(JSON.stringify(given)));
      const ownerId = await ask(fleet.any(), signal, async ({ runtime, cluster }) =>
        cluster.ownerOf(idOf(runtime.admission.admitJoin(playerId, hello))),
      );
      const owner = fleet.servers.get(ownerId);
      await ask(owner, signal, ({ runtime }) => runtime.subscriptions.expect(playerId, hello));
      return link(owner!, hello, listener);
    },
  };
}
