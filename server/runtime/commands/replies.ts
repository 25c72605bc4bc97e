/** Secret random numbers, services, other entities' state and indexes, for one command. */
import type { Clock } from "../../../shared/clock.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { hasCode, messageOf, MetaroomError, toErrorData } from "../../../shared/errors.ts";
import type { Outside, Question, Reply } from "../../../shared/execute/types.ts";
import { pack, unpack, type Json } from "../../../shared/value.ts";
import { findFunction } from "../support/backend-functions.ts";
import { serverLimits } from "../support/limits.ts";
import type { CommandRequest } from "./request.ts";

export type ReadRequest = Address & { readonly playerId: string };
export type ReadReply = Exclude<Reply, number>;

/** Where the replies come from. */
export interface ReplySources {
  readonly services: object | undefined;
  readonly serviceTimeoutMs: number;
  readonly clock: Clock;
  draw(): number;
  /** Reads an entity on whichever process owns it. */
  read(request: ReadRequest): Promise<ReadReply>;
  /** Rejects only for a temporary failure. */
  readIndex(type: string, args: Json, playerId: string): Promise<ReadReply>;
}

export const TOO_MANY_WAITS = `A command waits for ${serverLimits.waits} service calls and reads at most. Read an index instead, or split the work.`;

type Slow = Exclude<Question, { kind: "random" }>;

/**
 * A handler that needs something slow is stopped, and run again from its start when that has arrived.
 * Each run gets the replies that the earlier ones got, so a service is called once.
 */
export class Replies {
  /** What the last run stopped for. It rejects only if the command should be tried again later. */
  waiting: Promise<void> | undefined;
  readonly #sources: ReplySources;
  readonly #playerId: string;
  readonly #draws: number[] = [];
  readonly #replies = new Map<string, Reply>();
  #waits = 0;

  constructor(sources: ReplySources, playerId: string) {
    this.#sources = sources;
    this.#playerId = playerId;
  }

  /** Gives the function that answers the questions of the handler's next run. */
  begin(): Outside {
    this.waiting = undefined;
    let drawn = 0;
    const asked = new Map<string, number>();
    return (question) => {
      if (question.kind === "random") return (this.#draws[drawn++] ??= this.#sources.draw());
      const text = JSON.stringify(question);
      const key = `${asked.set(text, (asked.get(text) ?? 0) + 1).get(text)}${text}`;
      const reply = this.#replies.get(key) ?? this.#ask(question);
      if (!(reply instanceof Promise)) return this.#replies.set(key, reply).get(key);
      this.#waits++;
      this.waiting = reply.then((arrived) => void this.#replies.set(key, arrived));
      return undefined;
    };
  }

  /** Prepares for a later try of the whole command: only the services that answered are not asked again. */
  keepServiceResults(): boolean {
    for (const [key, reply] of this.#replies)
      if ((reply as ReadReply).error || !/^\d+\{"kind":"service"/.test(key)) this.#replies.delete(key);
    this.#waits = 0;
    return this.#replies.size > 0;
  }

  #ask(question: Slow): Reply | Promise<Reply> {
    if (this.#waits >= serverLimits.waits)
      return { error: { code: "LIMIT_EXCEEDED", message: TOO_MANY_WAITS } };
    if (question.kind === "index") {
      const reading = this.#sources.readIndex(question.type, question.args, this.#playerId);
      return this.#limit("Reading an index", reading).catch((cause: unknown) => {
        throw new MetaroomError("UNAVAILABLE", "An index cannot be read right now. Try again.", { cause });
      });
    }
    if (question.kind === "read") {
      const { type, key } = question;
      const reading = this.#sources.read({ type, key, playerId: this.#playerId });
      return this.#limit(`Reading ${type}`, reading).catch((error: unknown): Reply => {
        if (hasCode(error, "BAD_STORED_STATE")) return { error: toErrorData(error), hidden: true };
        throw new MetaroomError("UNAVAILABLE", `${type} cannot be read right now. Try again.`, {
          cause: error,
        });
      });
    }
    const name = `Service "${question.path.join(".")}"`;
    const given = (value: unknown): Reply =>
      value === undefined ? {} : { value: pack(value, `The result of ${name}`) };
    // Why a service failed may be the studio's secret, so such a record stays on the server.
    const failed = (error: unknown): Reply => {
      const data = hasCode(error, "SERVICE_TIMEOUT")
        ? toErrorData(error)
        : { code: "COMMAND_FAILED", message: `${name} failed: ${messageOf(error)}` };
      return { error: data, hidden: true };
    };
    try {
      const result = this.#invoke(question.path, unpack(question.args) as unknown[]);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") return given(result);
      return this.#limit(name, Promise.resolve(result)).then(given).catch(failed);
    } catch (error) {
      return failed(error);
    }
  }

  #invoke(path: readonly string[], args: unknown[]): unknown {
    const service = findFunction(this.#sources.services, path);
    if (!service) throw new Error(`there is no such function. Supply it in defineBackend({ services })`);
    return service(...args);
  }

  #limit<T>(name: string, work: Promise<T>): Promise<T> {
    const { clock, serviceTimeoutMs } = this.#sources;
    return new Promise((resolve, reject) => {
      const late = (): void =>
        reject(new MetaroomError("SERVICE_TIMEOUT", `${name} gave no answer within ${serviceTimeoutMs} ms.`));
      void work.then(resolve, reject).finally(clock.after(serviceTimeoutMs, late));
    });
  }
}

const SAVED = { most: 1000, forMs: 60_000 };

interface Saved {
  readonly now: number;
  readonly replies: Replies | undefined;
}

/**
 * What the services have answered to commands that then met a temporary failure. When such a command comes
 * again, it goes on with these replies, so that a slow read or a lost write does not call a service twice.
 */
export class SavedReplies {
  readonly #clock: Clock;
  /** In the order in which they lapse. */
  readonly #saved = new Map<string, Saved & { readonly until: number }>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  keep(entityId: string, { id, command }: CommandRequest, { now, replies }: Saved): void {
    // A hook's id names all of its runs, and the next one should look things up afresh.
    if (typeof command !== "string" || !replies?.keepServiceResults()) return;
    this.#saved.set(`${id} ${entityId}`, { now, replies, until: this.#clock.now() + SAVED.forMs });
  }

  take(entityId: string, request: CommandRequest): Saved | undefined {
    if (this.#saved.size === 0) return undefined;
    for (const [key, { until }] of this.#saved) {
      if (until > this.#clock.now() && this.#saved.size <= SAVED.most) break;
      this.#saved.delete(key);
    }
    const key = `${request.id} ${entityId}`;
    const saved = this.#saved.get(key);
    this.#saved.delete(key);
    return saved;
  }
}
