import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { afterTest } from "./cleanup.ts";

export interface LineConditions {
  /** In each direction, shared by all connections. */
  readonly bytesPerSecond: number;
  /** A new connection loses one more, to its handshake. */
  readonly roundTripMs: number;
  /** Whether bytes leave in the order in which they came, as from one long queue. Otherwise connections take turns. */
  readonly isOneQueue?: boolean;
}

interface Packet {
  readonly to: Socket;
  readonly dueAt: number;
  /** None for the end of the stream. */
  readonly data?: Buffer;
}

const PACKET_BYTES = 500;
const TICK_MS = 20;

/** One direction of the line. */
class Direction {
  readonly waiting: Packet[] = [];
  #credit = 0;
  #tickedAt = performance.now();
  readonly #servedAt = new WeakMap<Socket, number>();
  #served = 0;

  tick({ bytesPerSecond, isOneQueue }: LineConditions): void {
    const now = performance.now();
    this.#credit += ((now - this.#tickedAt) / 1000) * bytesPerSecond;
    this.#tickedAt = now;
    const turnOf = ({ to }: Packet) => (isOneQueue ? 0 : (this.#servedAt.get(to) ?? 0));
    while (this.#credit > 0) {
      const due = this.waiting.filter(({ dueAt }) => dueAt <= now);
      if (due.length === 0) return void (this.#credit = 0);
      const packet = due.reduce((first, each) => (turnOf(each) < turnOf(first) ? each : first));
      this.waiting.splice(this.waiting.indexOf(packet), 1);
      this.#servedAt.set(packet.to, ++this.#served);
      if (!packet.data) packet.to.end();
      else if (packet.to.writable) {
        this.#credit -= packet.data.length;
        packet.to.write(packet.data);
      }
    }
  }
}

/**
 * A slow line to a server on loopback, for the current test. It takes any amount of data at once, so neither end
 * learns from its own buffers how far its bytes have come.
 */
export async function startSlowLine(port: number, conditions: LineConditions) {
  const directions = [new Direction(), new Direction()];
  const sockets: Socket[] = [];
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ port, host: "127.0.0.1", allowHalfOpen: true });
    const openAt = performance.now() + conditions.roundTripMs;
    sockets.push(near, far);
    [
      [near, far],
      [far, near],
    ].forEach(([from, to], index) => {
      const add = (data?: Buffer) => {
        const dueAt = Math.max(performance.now(), openAt) + conditions.roundTripMs / 2;
        directions[index].waiting.push({ to, dueAt, data });
      };
      from
        .setNoDelay()
        .on("end", add)
        .on("error", () => add());
      from.on("data", (data: Buffer) => {
        for (let start = 0; start < data.length; start += PACKET_BYTES)
          add(data.subarray(start, start + PACKET_BYTES));
      });
    });
  });
  const timer = setInterval(() => directions.forEach((direction) => direction.tick(conditions)), TICK_MS);
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => {
    clearInterval(timer);
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** From now on nothing passes, and neither end is told. */
    vanish: () => clearInterval(timer),
  };
}
