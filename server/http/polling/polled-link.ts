import { encodings, type EncodingName } from "../../../shared/encoding.ts";
import type { Delivery, Upload } from "../../../shared/polling.ts";
import type { Frame } from "../../../shared/protocol.ts";
import { serverLimits } from "../../runtime/support/limits.ts";
import { badMessage } from "../../runtime/sync/client-messages.ts";
import type { Peer } from "../../runtime/sync/subscriber.ts";
import type { Subscription } from "../../runtime/hosting/subscription.ts";

/** A delivery ends with the frame that takes it past this many characters. */
const DELIVERY_SIZE = 256_000;

/** One subscription's frames, kept until a later poll says that they have arrived. */
export class PolledLink implements Peer {
  subscription: Subscription | undefined;
  /** No more frames will be added. */
  ended = false;
  /** Answers the poll that waits for this link. */
  wake: (() => void) | undefined;
  readonly #encoding: EncodingName;
  /** JSON, or MessagePack in base64, as either can pass between processes. */
  #frames: string[] = [];
  #acknowledged = 0;
  #size = 0;
  #allowance = 0;
  #messages = 0;

  constructor(encoding: EncodingName) {
    this.#encoding = encoding;
  }

  get hasNews(): boolean {
    return this.ended || this.#frames.length > 0;
  }

  send(frame: Frame): void {
    if (this.ended) return;
    const data = encodings[this.#encoding].encode(frame);
    const text = typeof data === "string" ? data : Buffer.from(data).toString("base64");
    this.#allowance ||= text.length + serverLimits.unreadBytes;
    // One frame of any size may join a backlog that is within the allowance.
    if (this.#size > this.#allowance) return this.cutOff();
    this.#frames.push(text);
    this.#size += text.length;
    this.wake?.();
  }

  /** An empty answer makes the client poll again. */
  ask(): void {
    this.wake?.();
  }

  /** A request has named this link. */
  heard(): void {
    this.subscription!.heard();
    if (this.#acknowledged > 0) this.subscription!.watchSilence();
  }

  close(): void {
    this.ended = true;
    this.wake?.();
  }

  /** Lets go of a client that has left or does not read. It loses nothing: it can join again. */
  cutOff(): void {
    this.#frames = [];
    this.#size = 0;
    this.subscription?.leave();
    this.close();
  }

  /** False for a count that is out of date or was never reached. */
  acknowledge(received: number): boolean {
    const count = received - this.#acknowledged;
    if (count < 0 || count > this.#frames.length) return false;
    for (const text of this.#frames.splice(0, count)) this.#size -= text.length;
    this.#acknowledged = received;
    return true;
  }

  /** What follows the first `received` frames. A count that does not fit gets the end, never other frames. */
  deliver(received: number): Omit<Delivery<string>, "id"> {
    if (received !== this.#acknowledged) return { frames: [], ended: true };
    let count = 0;
    for (let size = 0; count < this.#frames.length && size < DELIVERY_SIZE;)
      size += this.#frames[count++]!.length;
    return { frames: this.#frames.slice(0, count), ended: this.ended && count === this.#frames.length };
  }

  /** Skips what has come before, as when a proxy repeats a request. */
  take({ sent, messages }: Upload): void {
    if (sent > this.#messages)
      return this.subscription!.end(
        badMessage(`message ${sent + 1} came where ${this.#messages + 1} was due`),
      );
    for (const message of messages.slice(this.#messages - sent)) {
      this.#messages++;
      this.subscription!.receive(message);
    }
  }
}
