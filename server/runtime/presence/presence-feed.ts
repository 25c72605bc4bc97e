/** Works out what the subscribers of one entity are told of who is online. It lasts while the entity has any. */
import { idOf } from "../../../shared/define/refs.ts";
import type { MetaroomError } from "../../../shared/errors.ts";
import type { Participant } from "../../../shared/execute/types.ts";
import type { PresenceChange } from "../../../shared/protocol.ts";
import type { Change } from "../../../shared/state/change.ts";
import type { Guard } from "../support/guard.ts";
import { namedPlayers } from "./named-players.ts";
import type { OnlinePlayers, Watcher } from "./online-players.ts";

const NO_ONE: ReadonlySet<string> = new Set();

export interface PresenceFeedParts {
  readonly online: OnlinePlayers;
  readonly guard: Guard;
  fault(error: MetaroomError): void;
  send(change: PresenceChange): void;
}

export class PresenceFeed implements Watcher {
  readonly #parts: PresenceFeedParts;
  readonly #subject: Participant;
  /** The fields that the entity's `presence` function has read. */
  readonly #reads = new Set<unknown>();
  /** The players whom the working state names. Undefined until the function has first run. */
  #latest: ReadonlySet<string> | undefined;
  /** The players whom the stored state names. Only these are watched. */
  #named = NO_ONE;
  /** Those whom the subscribers take to be online. */
  readonly #shown = new Set<string>();
  /** Those for whom that may be wrong now. */
  #noted: string[] = [];
  #isFailing = false;

  constructor(parts: PresenceFeedParts, subject: Participant) {
    this.#parts = parts;
    this.#subject = subject;
  }

  /** All that a new subscriber must be told. Call `tell` first. */
  get whole(): PresenceChange {
    return [[...this.#shown], []];
  }

  /** The players whom the working state names after these changes. Hand them to `follow` once that is stored. */
  listAfter(changes: readonly Change[] = []): ReadonlySet<string> {
    if (this.#latest && !changes.some(({ path }) => !path[0] || this.#reads.has(path[0])))
      return this.#latest;
    const subject = this.#subject;
    const id = idOf({ type: subject.entity.name, key: subject.key });
    try {
      this.#latest = this.#parts.guard(id, "@presence", undefined, () => namedPlayers(subject, this.#reads));
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.#parts.fault(error as MetaroomError);
      this.#isFailing = true;
      this.#latest = NO_ONE;
    }
    return this.#latest;
  }

  follow(named: ReadonlySet<string>): void {
    const { online } = this.#parts;
    const before = this.#named;
    if (named === before) return;
    this.#named = named;
    for (const playerId of before) {
      if (named.has(playerId)) continue;
      online.unwatch(playerId, this);
      this.note(playerId);
    }
    for (const playerId of named) {
      if (before.has(playerId)) continue;
      online.watch(playerId, this);
      this.note(playerId);
    }
  }

  note(playerId: string): void {
    this.#noted.push(playerId);
  }

  tell(): void {
    if (this.#noted.length === 0) return;
    const came: string[] = [];
    const went: string[] = [];
    for (const playerId of this.#noted) {
      const isOnline = this.#named.has(playerId) && this.#parts.online.has(playerId);
      if (isOnline === this.#shown.has(playerId)) continue;
      (isOnline ? came : went).push(playerId);
      if (isOnline) this.#shown.add(playerId);
      else this.#shown.delete(playerId);
    }
    this.#noted = [];
    if (came.length + went.length > 0) this.#parts.send([came, went]);
  }

  stop(): void {
    this.follow(NO_ONE);
    this.#noted = [];
  }
}
