/** Takes a poll to the processes that hold its links. It keeps nothing, so a proxy needs no sticky sessions. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Address } from "../../../shared/define/refs.ts";
import type { EncodingName } from "../../../shared/encoding.ts";
import { isMetaroomError, MetaroomError } from "../../../shared/errors.ts";
import type { Cursor, Delivery, LinkAddress } from "../../../shared/polling.ts";
import type { Hello } from "../../../shared/protocol.ts";
import type { Json } from "../../../shared/value.ts";
import { RateLimiter } from "../../runtime/support/rate-limiter.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { readUpload } from "./bodies.ts";
import { PolledLinks } from "./polled-links.ts";

/** Requests of one player at one process, counting each process that a poll reaches. */
const RATE = { perSecond: 5000, burst: 10_000 };
/** Once one process has news, the others get this long to add theirs. A frozen one holds up nobody for long. */
const GATHER_MS = 250;

export type RelayParts = Pick<Runtime, "cluster" | "router" | "admission" | "subscriptions" | "log">;

type Opening = Address & { playerId: string; hello: Hello; encoding: EncodingName };
type Poll = { playerId: string; cursors: Cursor[] };
/** The body is passed on in base64, since unchecked MessagePack need not be JSON. */
type Sending = { playerId: string; body: string; encoding: EncodingName };
type Remote<Params, Result> = (process: string, params: Params) => Promise<Result>;

export class PollRelay {
  readonly #runtime: RelayParts;
  readonly #rate = new RateLimiter(RATE);
  readonly #open: (opening: Opening) => Promise<LinkAddress>;
  readonly #collect: Remote<Poll, Delivery<string>[]>;
  readonly #release: Remote<Poll, null>;
  readonly #take: Remote<Sending, boolean>;

  constructor(runtime: RelayParts) {
    const links = new PolledLinks(runtime.subscriptions);
    this.#runtime = runtime;
    this.#open = runtime.router.define("poll.open", async ({ playerId, hello, encoding }: Opening) => ({
      process: runtime.cluster.processId,
      id: await links.open(playerId, hello, encoding),
    }));
    this.#collect = this.#define("poll.collect", ({ playerId, cursors }) => links.collect(playerId, cursors));
    this.#release = this.#define("poll.release", async ({ playerId, cursors }) => {
      links.release(playerId, cursors);
      return null;
    });
    this.#take = this.#define("poll.take", async ({ playerId, body, encoding }) =>
      links.take(playerId, readUpload(Buffer.from(body, "base64"), encoding)),
    );
  }

  open(playerId: string, hello: Hello, encoding: EncodingName): Promise<LinkAddress> {
    return this.#open({ ...this.#runtime.admission.admitJoin(playerId, hello), playerId, hello, encoding });
  }

  async receive(
    playerId: string,
    cursors: Cursor[],
    abandoned: Promise<unknown>,
  ): Promise<Delivery<string>[]> {
    const waiting = new Map<string, Poll>();
    for (const cursor of cursors) {
      const poll = waiting.get(cursor.process) ?? { playerId, cursors: [] };
      waiting.set(cursor.process, poll);
      if (poll.cursors.push(cursor) === 1) this.#admit(playerId);
    }
    const deliveries: Delivery<string>[] = [];
    const asked = Array.from(waiting, async ([process, poll]) => {
      const lost = (error: unknown): Delivery<string>[] => {
        if (!isMetaroomError(error)) this.#runtime.log.error({ err: error }, "A poll failed");
        return poll.cursors.map(({ id }) => ({ id, frames: [], ended: true }));
      };
      deliveries.push(...(await this.#collect(process, poll).catch(lost)));
      waiting.delete(process);
    });
    await Promise.race([...asked, abandoned]);
    if (waiting.size > 0) {
      for (const [process, poll] of waiting) this.#release(process, poll).catch(() => {});
      await Promise.race([Promise.all(asked), sleep(GATHER_MS, undefined, { ref: false })]);
    }
    return deliveries;
  }

  async send(playerId: string, body: Buffer, encoding: EncodingName): Promise<void> {
    this.#admit(playerId);
    const { process, last } = readUpload(body, encoding);
    const taken = await this.#take(process, { playerId, body: body.toString("base64"), encoding });
    if (!taken && !last) throw new MetaroomError("UNAVAILABLE", "This link has ended. Open another.");
  }

  #admit(playerId: string): void {
    if (this.#rate.take(playerId)) return;
    throw new MetaroomError("RATE_LIMITED", `Over ${RATE.perSecond} polling requests a second. Slow down.`);
  }

  #define<Params, Result>(
    method: string,
    handler: (params: Params) => Promise<Result>,
  ): Remote<Params, Result> {
    const { cluster } = this.#runtime;
    cluster.serve(method, (params) => handler(params as Params) as Promise<Json>);
    return (process, params) => cluster.request(process, method, params as Json) as Promise<Result>;
  }
}
