/** Runs pending commands on top of the confirmed state, and moves them onto each newer one. */
import { isPredicted } from "../../shared/define/command.ts";
import type { Address } from "../../shared/define/refs.ts";
import { execute } from "../../shared/execute/execute.ts";
import type { Execution, Invocation } from "../../shared/execute/types.ts";
import { historyHash } from "../../shared/protocol.ts";
import { visibleChanges } from "../../shared/state/hidden.ts";
import type { EntityCopy } from "./entity-copy.ts";
import type { Part, Pending } from "./pending.ts";
import type { Rules } from "./rules.ts";

/** Finds the copy of an entity that a command `uses`, if the client has its state. */
type FindCopy = (address: Address) => EntityCopy | undefined;

export class Predictor {
  /** In the order in which they were issued, on all entities. */
  pending: Pending[] = [];
  readonly playerId: string;
  readonly #rules: Rules;
  readonly #find: FindCopy;

  constructor(rules: Rules, playerId: string, find: FindCopy) {
    this.playerId = playerId;
    this.#rules = rules;
    this.#find = find;
  }

  /** Runs a handler on what this client sees, and changes nothing. */
  run(
    copy: EntityCopy,
    {
      command,
      args,
      now,
      outside,
      readOnly,
    }: Pick<Invocation, "command" | "args" | "now" | "outside" | "readOnly">,
  ): Execution {
    const { game, config } = this.#rules;
    const { playerId } = this;
    const find = this.#find;
    // Each field is named, since spreading the invocation cost a fifth of all the SDK's work for a command.
    return execute(copy, {
      command,
      args,
      now,
      outside,
      readOnly,
      game,
      playerId,
      config,
      fromClient: true,
      partial: true,
      find,
    });
  }

  /** Predicts a new command on top of the other pending ones. */
  add(pending: Pending): Execution | undefined {
    const execution = this.#predict(pending);
    this.pending.push(pending);
    return execution;
  }

  /** Applies the command if its mode allows and it succeeds here. Either way the server has the last word. */
  #predict(pending: Pending): Execution | undefined {
    const { copy, command, args, time } = pending;
    const { configId, predicting } = this.#rules;
    const { playerId } = this;
    pending.prediction = undefined;
    pending.parts = [];
    if (!predicting || command.serverOnly || !isPredicted(command)) return undefined;
    const execution = this.run(copy, { command, args, now: time });
    if (execution.status !== "done") return execution;
    const { participants, effects } = execution;
    const before = historyHash(participants, playerId, configId);
    pending.parts = effects.map(({ participant, changes, random }) => {
      const { entity, replica } = participant;
      return this.#apply(
        participant as EntityCopy,
        visibleChanges(entity.shape, changes, playerId),
        random ?? replica.random,
      );
    });
    pending.prediction = { effects, before, after: historyHash(participants, playerId, configId) };
    return execution;
  }

  /** The commands to predict again if this entity changes: its own, or `pending` itself if one may tie it to another. */
  affectedBy(copy: EntityCopy): readonly Pending[] {
    const mayTie = ({ command, prediction }: Pending): unknown =>
      command.uses && (!prediction || prediction.effects.some(({ participant }) => participant === copy));
    return this.pending.some(mayTie) ? this.pending : this.pending.filter((pending) => pending.copy === copy);
  }

  /**
   * Takes the `affected` predictions back, lets `change` move the confirmed state or drop commands, and predicts
   * what is left again. `keep` says which parts of a command that has run are still to be shown.
   */
  rebase(
    change: () => void,
    keep: (pending: Pending, part: Part) => boolean,
    affected: readonly Pending[] = this.pending,
  ): void {
    for (const { parts } of [...affected].reverse()) {
      for (const { copy, changes, random } of parts) {
        copy.observable.note(copy.replica.undo(changes));
        copy.replica.random = random[0];
      }
    }
    change();
    for (const pending of affected) {
      if (pending.isWaiting) {
        this.#predict(pending);
        continue;
      }
      // The command cannot run again, since one of its entities holds it already. On each other entity its part is
      // applied again, as long as the state there is the one that the part was predicted on.
      const fits = (part: Part): boolean =>
        keep(pending, part) && part.copy.replica.hash(this.playerId) === part.hash[0];
      pending.parts = pending.parts
        .filter(fits)
        .map(({ copy, changes, random }) => this.#apply(copy, changes, random[1]));
    }
    this.prune();
  }

  /** Forgets the commands that are answered and have no part left on a replica. */
  prune(): void {
    this.pending = this.pending.filter(({ isAnswered, parts }) => !isAnswered || parts.length > 0);
  }

  #apply(copy: EntityCopy, changes: Part["changes"], random: Part["random"][1]): Part {
    const { replica, observable } = copy;
    const { playerId } = this;
    const before = { random: replica.random, hash: replica.hash(playerId) };
    replica.apply(changes);
    replica.random = random;
    observable.note(changes);
    return { copy, changes, random: [before.random, random], hash: [before.hash, replica.hash(playerId)] };
  }
}
