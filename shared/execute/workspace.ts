import { NONE } from "../lists.ts";
import { createRandom, resumeStream, type Random, type Stream } from "../random.ts";
import { diff } from "../state/diff.ts";
import { draft, noteAdded, type Watcher } from "../state/draft.ts";
import type { Effect, GameEvent, Outgoing, Participant, Reminder } from "./types.ts";

/** All that one run of a command has done to one entity so far. Dropping it undoes it. */
export class Workspace {
  readonly participant: Participant;
  readonly events: GameEvent[] = [];
  readonly outgoing: Outgoing[] = [];
  readonly reminders: [string, Reminder | null][] = [];
  /** Whether the state is sent and stored whole. */
  replaced = false;
  readonly #watcher: Watcher;
  #state: unknown;
  #side: unknown;
  #stream: Stream | undefined;
  #random: Random | undefined;

  constructor(participant: Participant, watcher: Watcher) {
    this.participant = participant;
    this.#watcher = watcher;
  }

  get state(): unknown {
    const { shape, state } = this.participant.replica;
    return (this.#state ??= draft(shape, state, this.#watcher));
  }

  get side(): unknown {
    const { side } = this.participant;
    return (this.#side ??= side && draft(side.shape, side.state));
  }

  get random(): Random {
    return (this.#random ??= createRandom(() =>
      (this.#stream ??= resumeStream(this.participant.replica.random)).draw(),
    ));
  }

  noteAdded(): void {
    noteAdded(this.participant.replica.shape, this.#state);
  }

  finish(): Effect {
    const { participant, events, outgoing, reminders, replaced } = this;
    const { entity, replica, side } = participant;
    const title = entity.title;
    return {
      participant,
      changes:
        this.#state || replaced
          ? diff(replica.shape, replica.state, this.state, title, replaced, this.#watcher.carrier)
          : NONE,
      sideChanges: side && this.#side ? diff(side.shape, side.state, this.#side, title) : NONE,
      random: this.#stream?.state(),
      randomBefore: replica.random,
      events,
      outgoing,
      reminders,
    };
  }
}
