/** Runs pending commands on top of the confirmed state, and moves them onto each newer one. */
import { isPredicted } from "../../shared/define/command.ts";
import type { Game } from "../../shared/define/game.ts";
import { idOf } from "../../shared/define/refs.ts";
import { execute } from "../../shared/execute/execute.ts";
import type { Execution, Invocation } from "../../shared/execute/types.ts";
import { historyHash } from "../../shared/protocol.ts";
import { visibleChanges } from "../../shared/state/hidden.ts";
import type { Channel } from "../sync/subscription.ts";
import type { Part, Pending } from "./pending.ts";

export interface Rules {
  readonly game: Game;
  readonly playerId: string;
  readonly config: unknown;
  readonly configId: number;
  /** False when the server runs other rules than this client. */
  readonly predicting: boolean;
  readonly channels: ReadonlyMap<string, Channel>;
}

export class Predictor {
  /** In the order in which they were issued, on all entities. */
  pending: Pending[] = [];
  readonly #rules: Rules;

  constructor(rules: Rules) {
    this.#rules = rules;
  }

  /** Runs a handler on what this client sees, and changes nothing. */
  run(
    channel: Channel,
    invocation: Pick<Invocation, "command" | "args" | "now" | "outside" | "readOnly">,
  ): Execution {
    const { game, playerId, config, channels } = this.#rules;
    const find: Invocation["find"] = (address) => {
      const other = channels.get(idOf(address));
      return other?.isReady ? other : undefined;
    };
    return execute(channel, { ...invocation, game, playerId, config, fromClient: true, partial: true, find });
  }

  /** Applies the command if its mode allows and it succeeds here. Either way the server has the last word. */
  predict(pending: Pending): Execution | undefined {
    const { channel, command, args, time } = pending;
    const { playerId, configId, predicting } = this.#rules;
    pending.prediction = undefined;
    pending.parts = [];
    if (!predicting || command.serverOnly || !isPredicted(command)) return undefined;
    const execution = this.run(channel, { command, args, now: time });
    if (execution.status !== "done") return execution;
    const { participants, effects } = execution;
    const before = historyHash(participants, playerId, configId);
    pending.parts = effects.map(({ participant, changes, random }) => {
      const { entity, replica } = participant;
      return this.#apply(
        participant as Channel,
        visibleChanges(entity.shape, changes, playerId),
        random ?? replica.random,
      );
    });
    pending.prediction = { effects, before, after: historyHash(participants, playerId, configId) };
    return execution;
  }

  /**
   * Takes every prediction back, lets `change` move the confirmed state or drop commands, and predicts
   * what is left again. `keep` says which parts of a command that has run are still to be shown.
   */
  rebase(change: () => void, keep: (pending: Pending, part: Part) => boolean = () => true): void {
    for (const { parts } of this.pending.toReversed()) {
      for (const { channel, changes, random } of parts) {
        channel.observable.note(channel.replica.undo(changes));
        channel.replica.random = random[0];
      }
    }
    change();
    for (const pending of this.pending) {
      if (!pending.landed) {
        this.predict(pending);
        continue;
      }
      // It cannot run again, as one of its entities holds it already. On the others it stands as long as it fits.
      const fits = (part: Part): boolean =>
        keep(pending, part) && part.channel.replica.hash(this.#rules.playerId) === part.hash[0];
      pending.parts = pending.parts
        .filter(fits)
        .map(({ channel, changes, random }) => this.#apply(channel, changes, random[1]));
    }
    this.prune();
  }

  /** Forgets the commands that are done with. */
  prune(): void {
    this.pending = this.pending.filter(({ answered, parts }) => !answered || parts.length > 0);
  }

  #apply(channel: Channel, changes: Part["changes"], random: Part["random"][1]): Part {
    const { replica, observable } = channel;
    const { playerId } = this.#rules;
    const before = { random: replica.random, hash: replica.hash(playerId) };
    replica.apply(changes);
    replica.random = random;
    observable.note(changes);
    return { channel, changes, random: [before.random, random], hash: [before.hash, replica.hash(playerId)] };
  }
}
