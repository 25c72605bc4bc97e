/** Keeps the deliveries that cannot run, and lists them for an operator. `letter.ts` says how one is stored. */
import type { Clock } from "../../../shared/clock.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError, quote, type ErrorData } from "../../../shared/errors.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { Json } from "../../../shared/value.ts";
import { FORMAT, type NoteFilter, type Outcome, type Store } from "../../stores/store.ts";
import type { Committer } from "../commit/committer.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { DeliveryTables, madeAtOf, NO_RETRY, rerunTimeOf, type Delivery } from "../entity/delivery-tables.ts";
import { EntityData } from "../entity/entity-data.ts";
import type { Erasures } from "../support/erasures.ts";
import type { Log } from "../support/log.ts";
import type { DeliveryKind, Meter } from "../support/meter.ts";
import { ownerOf } from "../support/owner.ts";
import { deliveryKindOf, isLetterOf, LETTER_TYPE, letterAt, letterOf } from "./letter.ts";

/** The kind of note. These notes are only an index of the letters that wait, and hold nothing else. */
export const DEAD_LETTER = "deadLetter";

/** A dead letter as an operator sees it. */
export interface DeadLetter {
  /** It gets a new one each time that it dies, so that a repeated request does not run it a second time. */
  readonly id: string;
  /** Whether a handler left this work with `send`, `remind` or `actions`. */
  readonly kind: DeliveryKind;
  /** The entity that sent the message, set the reminder or started the action. */
  readonly from: Address;
  /** The entity that the command is for. An action has none. */
  readonly to?: Address | undefined;
  /** The name of the command or the action. */
  readonly name: string;
  /** What the command or the action was to get. */
  readonly args?: Json | undefined;
  /** Whose rights the command has. */
  readonly by?: string | undefined;
  /** The name under which a reminder was set. */
  readonly reminder?: string | undefined;
  /** The id that the action was given, and gets again. */
  readonly actionId?: string | undefined;
  /** The player whom it concerns most. */
  readonly player?: string | undefined;
  /** Why the last attempt failed. */
  readonly error: ErrorData;
  /** How often it has been run again. */
  readonly reruns: number;
  /** When it was sent, in epoch milliseconds. */
  readonly sentAt: number;
  /** When it was given up, in epoch milliseconds. */
  readonly failedAt: number | undefined;
  /** When it runs again by itself, because the ban that stopped it ends then. */
  readonly rerunAt?: number | undefined;
}

export type Decision = "retry" | "discard";

export interface DeadLettersParts {
  readonly game: Game;
  readonly store: Pick<Store, "load" | "putNote" | "listNotes" | "deleteNotes">;
  readonly committer: Committer;
  readonly erasures: Erasures;
  /** Whether the game takes erased players out of its shared entities. */
  readonly hasEraseHook: boolean;
  readonly clock: Clock;
  readonly log: Log;
  readonly meter: Meter;
}

export function parseLetterId(id: string): { readonly address: Address; readonly round: number } {
  const [, key, round] = /^([\w-]{1,100})\.(\d{1,9})$/.exec(id) ?? [];
  if (!key) throw noSuchLetter(id);
  return { address: { type: LETTER_TYPE, key }, round: Number(round) };
}

export function noSuchLetter(id: string): MetaroomError {
  return new MetaroomError(
    "NOT_FOUND",
    `There is no dead letter ${quote(id)}. It may have been run again or discarded already.`,
  );
}

export class DeadLetters {
  readonly #parts: DeadLettersParts;

  constructor(parts: DeadLettersParts) {
    this.#parts = parts;
  }

  /**
   * Stores a failed delivery as a dead letter, unless `holder` is that letter already, and puts it on the list.
   * It is safe to repeat, so the holder forgets the delivery only afterwards.
   */
  async keep(holder: Address, id: string, delivery: Delivery): Promise<void> {
    const { store, clock, log, meter } = this.#parts;
    const from = delivery.from ?? { type: holder.type, key: holder.key };
    const kept = { ...delivery, from, keptAt: clock.now() };
    if (!isLetterOf(holder, id, delivery)) await this.#create(id, kept);
    const { args: _args, player, ...letter } = this.#describe(id, kept);
    await store.putNote({
      format: FORMAT,
      kind: DEAD_LETTER,
      id: letter.id,
      ...(player && { player }),
      body: null,
    });
    meter.deadLetter?.(letter.kind);
    log.error({ deadLetter: letter }, "A delivery could not run, and is kept as a dead letter");
  }

  /** The letters that wait for an operator, the latest sent first. */
  async list({ limit = Infinity, ...filter }: NoteFilter): Promise<DeadLetter[]> {
    const found: DeadLetter[] = [];
    for (let { before } = filter; found.length < limit;) {
      const wanted = Math.min(limit - found.length, 200);
      const notes = await this.#parts.store.listNotes(DEAD_LETTER, { ...filter, before, limit: wanted });
      for (const letter of await Promise.all(notes.map(({ id }) => this.get(id))))
        if (letter) found.push(letter);
      if (notes.length < wanted) break;
      before = notes.at(-1)!.id;
    }
    return found;
  }

  async get(letterId: string): Promise<DeadLetter | undefined> {
    const { store } = this.#parts;
    const { address, round } = parseLetterId(letterId);
    const document = await store.load(address);
    const [[id, delivery] = []] = new DeliveryTables(document ?? {}).outbox.rows;
    const current = delivery && isLetterOf(address, id!, delivery) ? (delivery.round ?? 0) : Infinity;
    // A process that died after an operator's decision has left the note behind.
    if (document && current > round) await store.deleteNotes(DEAD_LETTER, { id: letterId });
    return current === round && delivery?.failure ? this.#describe(id!, delivery) : undefined;
  }

  /** Carries out an operator's decision on the loaded letter, and resolves once that is stored. */
  async decide(live: LiveEntity, letterId: string, decision: Decision): Promise<void> {
    const { round } = parseLetterId(letterId);
    const { outbox } = live.data.deliveries;
    if (decision === "retry") for (const delivery of outbox.rows.values()) await this.#checkSender(delivery);
    await live.locked(() => {
      const [[id, delivery] = []] = outbox.rows;
      if (!delivery?.failure || !isLetterOf(live.data, id!, delivery) || (delivery.round ?? 0) !== round)
        throw noSuchLetter(letterId);
      if (delivery.keptAt === undefined)
        throw new MetaroomError("UNAVAILABLE", "This dead letter is still being stored. Try again.");
      const fresh = { failure: undefined, keptAt: undefined, ...NO_RETRY };
      outbox.set(id!, decision === "retry" ? { ...delivery, ...fresh, round: round + 1 } : undefined);
      live.record({}, true);
    });
    try {
      await live.flush();
    } catch (cause) {
      const message =
        "The decision may or may not have been stored. Look whether the letter is still listed.";
      throw new MetaroomError("OUTCOME_UNKNOWN", message, { cause });
    }
    await this.#parts.store
      .deleteNotes(DEAD_LETTER, { id: letterId })
      .catch((err: unknown) =>
        this.#parts.log.warn({ err, letterId }, "The list of dead letters is mended later"),
      );
  }

  /** Runs the loaded letter again because its time has come, unless an operator has decided first. */
  async rerun(live: LiveEntity, id: string, delivery: Delivery): Promise<void> {
    const { outbox } = live.data.deliveries;
    await this.decide(live, this.#describe(id, delivery).id, "retry").catch((error: unknown) => {
      // It stays for an operator, and no longer runs by itself.
      const { bannedUntil: _until, ...failure } = delivery.failure!;
      if (hasCode(error, "FORBIDDEN"))
        return live.change(
          () => outbox.rows.get(id) === delivery && outbox.set(id, { ...delivery, failure }),
        );
      if (!hasCode(error, "NOT_FOUND")) throw error;
    });
  }

  /** What an erased player sent to a shared entity could put back there what `onErase` has taken out. */
  async #checkSender(delivery: Delivery): Promise<void> {
    const { game, erasures, hasEraseHook } = this.#parts;
    const { from, order } = delivery;
    if (!hasEraseHook || !from || !order || ownerOf(game, order) !== undefined) return;
    if (madeAtOf(delivery) >= (await erasures.lifeOf(ownerOf(game, from)))) return;
    throw new MetaroomError(
      "FORBIDDEN",
      "Its sender has been erased, and it could bring their data back. Make up for it with a command if others are owed something, and discard it.",
    );
  }

  async #create(id: string, delivery: Delivery): Promise<void> {
    const { committer, clock } = this.#parts;
    const { entity, key } = letterAt(letterOf(id, delivery).key as string);
    const data = EntityData.from(entity, key, undefined, clock.now());
    data.deliveries.outbox.set(id, delivery);
    const outcome = await new Promise<Outcome>((finish) =>
      committer.submit({ take: () => [data.takeWrite()], isCurrent: () => true, finish }),
    );
    // A conflict means that an earlier try has stored it. Its document outlasts it, so it never comes back.
    if (outcome instanceof Error) throw outcome;
  }

  #describe(id: string, delivery: Delivery): DeadLetter {
    const { game } = this.#parts;
    const { order, action, failure, reminder, round = 0, sentAt, keptAt } = delivery;
    const from = delivery.from!;
    const rerunAt = rerunTimeOf(delivery);
    const to = order && { type: order.type, key: order.key };
    return {
      id: `${letterOf(id, delivery).key}.${round}`,
      kind: deliveryKindOf(delivery),
      from,
      to,
      name: order ? order.name : action.path.join("."),
      args: (order ?? action).args,
      by: order?.by,
      reminder,
      actionId: action && id,
      player:
        (to && ownerOf(game, to)) ?? (order?.by === SERVER ? undefined : order?.by) ?? ownerOf(game, from),
      error: { code: failure!.code, message: failure!.message },
      reruns: round,
      sentAt,
      failedAt: keptAt,
      ...(rerunAt !== undefined && { rerunAt }),
    };
  }
}
