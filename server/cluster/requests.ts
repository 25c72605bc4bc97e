import { setTimeout as sleep } from "node:timers/promises";
import { fromErrorData, isMetaroomError, MetaroomError, quote, type ErrorData } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import type { Log } from "../runtime/support/log.ts";
import type { RequestHandler } from "./cluster.ts";
import { redisIsDown } from "./lease.ts";
import type { RedisLink } from "./redis-link.ts";

/** For a live process that does not answer. A dead one is noticed when its lease ends. */
const ANSWER_MS = 30_000;
const LAST_ANSWERS_MS = 1000;

interface Question {
  readonly id: number;
  readonly from: string;
  readonly method: string;
  readonly params: Json;
}

interface Answer {
  readonly id: number;
  readonly result?: Json;
  readonly error?: ErrorData;
}

interface Waiting {
  readonly to: string;
  readonly sentAt: number;
  readonly resolve: (result: Json) => void;
  readonly reject: (error: MetaroomError) => void;
}

export interface RequestsParts {
  readonly link: RedisLink;
  readonly processId: string;
  readonly log: Log;
  channelOf(processId: string): string;
  /** Awaited before another process's request is handled. Rejects to refuse it. */
  admit(method: string): Promise<void>;
}

const unknown = (reason: string): MetaroomError =>
  new MetaroomError("OUTCOME_UNKNOWN", `${reason} The request may or may not have been carried out.`);

/** Requests and answers between processes. Each process listens on one channel. */
export class Requests {
  readonly handlers = new Map<string, RequestHandler>();
  readonly #parts: RequestsParts;
  readonly #waiting = new Map<number, Waiting>();
  readonly #answering = new Set<Promise<void>>();
  #lastId = 0;

  constructor(parts: RequestsParts) {
    this.#parts = parts;
  }

  async listen(): Promise<void> {
    const { link, channelOf, processId } = this.#parts;
    link.onDrop(() => {
      for (const id of this.#waiting.keys()) this.#take(id)?.reject(unknown("The link to Redis was lost."));
    });
    await link.subscribe(channelOf(processId), (message) => this.#hear(message as Question | Answer | null));
  }

  send(to: string, method: string, params: Json): Promise<Json> {
    const { link, channelOf, processId } = this.#parts;
    if (to === processId) return this.#handle(method, params);
    if (!link.isConnected) return Promise.reject(redisIsDown());
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, { to, sentAt: performance.now(), resolve, reject });
      const gone = (): MetaroomError => new MetaroomError("UNAVAILABLE", "The owner has gone. Try again.");
      link.send(channelOf(to), { id, from: processId, method, params } satisfies Question).then(
        (heard) => heard || this.#take(id)?.reject(gone()),
        () => this.#take(id)?.reject(unknown("Redis did not answer.")),
      );
    });
  }

  /** Ends the wait for processes that were found dead after the request left, and for overdue answers. */
  expire(members: ReadonlySet<string>, since: number): void {
    for (const [id, { to, sentAt }] of this.#waiting) {
      if (sentAt < since && (!members.has(to) || since - sentAt > ANSWER_MS))
        this.#take(id)?.reject(unknown("Another server process did not answer."));
    }
  }

  /** Gives the answers that are being worked on a moment to leave. */
  async finish(): Promise<void> {
    await Promise.race([Promise.all(this.#answering), sleep(LAST_ANSWERS_MS, undefined, { ref: false })]);
  }

  #take(id: number): Waiting | undefined {
    const waiting = this.#waiting.get(id);
    this.#waiting.delete(id);
    return waiting;
  }

  #hear(message: Question | Answer | null): void {
    if (typeof message?.id !== "number") return;
    if ("method" in message) {
      const answering = this.#answer(message).finally(() => this.#answering.delete(answering));
      this.#answering.add(answering);
    } else if (message.error) {
      this.#take(message.id)?.reject(fromErrorData(message.error));
    } else {
      this.#take(message.id)?.resolve(message.result as Json);
    }
  }

  async #handle(method: string, params: Json): Promise<Json> {
    const handler = this.handlers.get(method);
    if (handler) return handler(params);
    throw new MetaroomError("UNAVAILABLE", `That process does not serve ${quote(method)} yet. Try again.`);
  }

  async #answer({ id, from, method, params }: Question): Promise<void> {
    const { link, channelOf, admit, log } = this.#parts;
    let answer: Answer;
    try {
      await admit(method);
      answer = { id, result: await this.#handle(method, params) };
    } catch (error) {
      if (!isMetaroomError(error)) log.error({ err: error, method }, "Another process's request failed");
      // UNAVAILABLE would promise that nothing was done.
      const { code, message } = isMetaroomError(error)
        ? error
        : unknown("The owner failed; its log says why.");
      answer = { id, error: { code, message } };
    }
    await link
      .send(channelOf(from), answer)
      .catch((error: unknown) => log.debug({ err: error, method }, "An answer could not be sent"));
  }
}
