import type { EncodingName } from "../../../shared/encoding.ts";
import { randomId } from "../../../shared/ids.ts";
import type { Cursor, Delivery, Upload } from "../../../shared/polling.ts";
import type { Hello } from "../../../shared/protocol.ts";
import { serverLimits } from "../../runtime/support/limits.ts";
import type { Subscriptions } from "../../runtime/hosting/subscriptions.ts";
import { PolledLink } from "./polled-link.ts";

export interface PollTimes {
  /** How long a poll waits for news: less than proxies and the cluster wait for an answer. */
  readonly holdMs: number;
  /** How long a link lasts with no request. The runtime may end it sooner, where other players wait. */
  readonly expiryMs: number;
}

interface Entry {
  readonly link: PolledLink;
  readonly expiry: NodeJS.Timeout;
}

/** The polled links to the entities that this process owns. Its timers never keep the process alive. */
export class PolledLinks {
  readonly #subscriptions: Subscriptions;
  readonly #times: PollTimes;
  readonly #players = new Map<string, Map<string, Entry>>();

  constructor(subscriptions: Subscriptions, times: PollTimes = { holdMs: 20_000, expiryMs: 30_000 }) {
    this.#subscriptions = subscriptions;
    this.#times = times;
  }

  /** Gives the new link's id. */
  async open(playerId: string, hello: Hello, encoding: EncodingName): Promise<string> {
    const link = new PolledLink(encoding);
    link.subscription = await this.#subscriptions.open(playerId, hello, link);
    // An older SDK says nothing while it downloads the state, so it is watched only once it has that.
    if (hello.parts) link.subscription.watchSilence();
    // The runtime limits open links. Ended ones only wait to tell why, and make way.
    const known = [...(this.#players.get(playerId) ?? [])];
    if (known.length >= serverLimits.subscriptionsPerPlayer)
      for (const [id, entry] of known) if (entry.link.ended) this.#remove(playerId, id);
    const id = randomId();
    const expiry = setTimeout(() => link.wake || this.#remove(playerId, id), this.#times.expiryMs).unref();
    this.#players.set(playerId, (this.#players.get(playerId) ?? new Map()).set(id, { link, expiry }));
    return id;
  }

  /** Waits until one of the links has news. A link that is not this player's counts as ended. */
  async collect(playerId: string, cursors: readonly Cursor[]): Promise<Delivery<string>[]> {
    const entries = cursors.map(({ id }) => this.#find(playerId, id));
    const fit = entries.map((entry, index) => entry?.link.acknowledge(cursors[index]!.received));
    const links = entries.flatMap((entry) => entry?.link ?? []);
    for (const link of links) link.heard();
    if (fit.every(Boolean) && !links.some((link) => link.hasNews)) await this.#hold(links);
    return cursors.flatMap(({ id, received }) => {
      const entry = this.#find(playerId, id);
      entry?.expiry.refresh();
      const { frames, ended } = entry?.link.deliver(received) ?? { frames: [], ended: true };
      return frames.length > 0 || ended ? [{ id, frames, ended }] : [];
    });
  }

  /** Answers the poll that waits for these links now. */
  release(playerId: string, cursors: readonly Cursor[]): void {
    for (const { id } of cursors) this.#find(playerId, id)?.link.wake?.();
  }

  /** False if there is no such link. */
  take(playerId: string, upload: Upload): boolean {
    const entry = this.#find(playerId, upload.id);
    entry?.expiry.refresh();
    entry?.link.heard();
    entry?.link.take(upload);
    if (upload.last) this.#remove(playerId, upload.id);
    return entry !== undefined;
  }

  #hold(links: readonly PolledLink[]): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        for (const link of links) link.wake = undefined;
        resolve();
      };
      const timer = setTimeout(wake, this.#times.holdMs).unref();
      // A link has one poll at a time.
      for (const link of links) link.wake?.();
      for (const link of links) link.wake = wake;
    });
  }

  #find(playerId: string, id: string): Entry | undefined {
    return this.#players.get(playerId)?.get(id);
  }

  #remove(playerId: string, id: string): void {
    const own = this.#players.get(playerId);
    const entry = own?.get(id);
    if (!own || !entry) return;
    own.delete(id);
    if (own.size === 0) this.#players.delete(playerId);
    clearTimeout(entry.expiry);
    entry.link.cutOff();
  }
}
