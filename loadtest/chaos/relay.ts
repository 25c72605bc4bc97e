import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";

export type Direction = "requests" | "answers";

export interface Relay {
  readonly port: number;
  /** Keeps back what travels one way on the open connections. The result delivers it, late. */
  delay(direction: Direction): () => void;
  /** Ends the connections to one port. */
  drop(port: number): void;
  close(): void;
}

interface Link {
  readonly port: number;
  readonly sockets: readonly Socket[];
  readonly held: Partial<Record<Direction, (() => void)[]>>;
}

/** A stretch of network on loopback. `target` names the port for each new connection, or throws to end it. */
export async function startRelay(target: (near: Socket) => number | Promise<number>): Promise<Relay> {
  const links = new Set<Link>();
  const end = ({ sockets }: Link): void => sockets.forEach((socket) => socket.destroy());
  const join = (near: Socket, port: number): void => {
    const far = connect(port, "127.0.0.1");
    const link: Link = { port, sockets: [near, far], held: {} };
    links.add(link);
    const carry = (from: Socket, to: Socket, direction: Direction): void => {
      const pass = (step: () => void): unknown => link.held[direction]?.push(step) ?? step();
      from.setNoDelay().on("error", () => {});
      from.on("data", (data) => pass(() => to.write(data)));
      from.on("close", () => pass(() => (links.delete(link), to.destroySoon())));
    };
    carry(near, far, "requests");
    carry(far, near, "answers");
  };
  const server = createServer(async (near) => {
    near.on("error", () => {});
    try {
      join(near, await target(near));
    } catch {
      near.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    delay(direction) {
      const delayed = [...links];
      for (const { held } of delayed) held[direction] = [];
      return () => {
        for (const { held } of delayed) {
          const steps = held[direction] ?? [];
          delete held[direction];
          for (const step of steps) step();
        }
      };
    },
    drop: (port) => [...links].filter((link) => link.port === port).forEach(end),
    close() {
      links.forEach(end);
      server.close();
    },
  };
}
