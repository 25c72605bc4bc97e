/**
 * Tells every process whose epoch has risen, so that a token can be judged without reading its account.
 * Each revocation is a note that takes the next number. With no gaps, one read shows a process what it has missed.
 */
import type { Runtime } from "../runtime/runtime.ts";
import { joinAgain, signedOut } from "../runtime/support/epochs.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import { FORMAT } from "../stores/store.ts";
import { untilSettled, type Account, type Records } from "./records.ts";

export type RevocationParts = Pick<
  Runtime,
  "store" | "cluster" | "clock" | "log" | "epochs" | "erasures" | "subscriptions"
>;

/** The kind of note. */
const REVOCATION = "revocation";
/** How long a sign-out waits for the other processes. One that is frozen follows with its next refresh. */
const TELL_MS = 2000;

type Revocation = { readonly player: string; readonly epoch: number };

const noteIdOf = (number: number): string => String(number).padStart(15, "0");

/** What a token says of its age. */
export interface Standing {
  readonly playerId: string;
  readonly epoch: number;
  /** The number of the latest revocation that was known before the account was read for this token. */
  readonly seen: number;
}

export class Revocations {
  readonly #runtime: RevocationParts;
  readonly #records: Records;
  readonly #kept: number;
  #reading: Promise<unknown> = Promise.resolve();
  #nextReading: Promise<void> | undefined;
  #adding: Promise<unknown> = Promise.resolve();

  constructor(runtime: RevocationParts, records: Records, kept: number = serverLimits.accounts.revocations) {
    this.#runtime = runtime;
    this.#records = records;
    this.#kept = kept;
    runtime.cluster.serve("accounts.revoked", () => this.refresh().then(() => null));
  }

  /** Follows every revocation that was stored before the call. Callers that wait together share one read. */
  refresh(): Promise<void> {
    if (this.#nextReading) return this.#nextReading;
    this.#nextReading = this.#reading.then(() => {
      this.#nextReading = undefined;
      return this.#read();
    });
    this.#reading = this.#nextReading.catch(() => {});
    return this.#nextReading;
  }

  /** Throws `SIGNED_OUT` or `ERASED` for a token of an earlier epoch. Only one that is older than all kept revocations costs a read. */
  async check({ playerId, epoch, seen }: Standing): Promise<void> {
    const { epochs, erasures } = this.#runtime;
    const isOld = seen < epochs.latest - this.#kept && epoch < (await this.#records.read(playerId)).epoch;
    if (!isOld && !epochs.isOver(playerId, epoch)) return;
    await erasures.checkSession(playerId, epoch);
    throw signedOut();
  }

  /** Spreads the account's epoch, unless that has been done. Whoever reads an account calls this, in case of a crash. */
  async announce(player: string, { epoch, isAnnouncing }: Account): Promise<void> {
    if (!isAnnouncing) return;
    const { cluster, clock, log } = this.#runtime;
    const adding = this.#adding.then(() => this.#add({ player, epoch }));
    this.#adding = adding.catch(() => {});
    await adding;
    await this.refresh();
    await new Promise((resolve) => {
      void cluster
        .requestAll("accounts.revoked", null)
        .catch((err: unknown) =>
          log.warn({ err }, "Other processes follow a sign-out with their next refresh"),
        )
        .then(resolve)
        .then(clock.after(TELL_MS, () => resolve(undefined)));
    });
    await this.#records.change(player, (account) =>
      account.isAnnouncing && account.epoch === epoch ? { ...account, isAnnouncing: undefined } : account,
    );
  }

  async #highest(): Promise<number> {
    const [note] = await this.#runtime.store.listNotes(REVOCATION, { limit: 1 });
    return Number(note?.id ?? 0);
  }

  async #add(body: Revocation): Promise<void> {
    const { store } = this.#runtime;
    const number = await untilSettled(async () => {
      const number = (await this.#highest()) + 1;
      const next = { format: FORMAT, kind: REVOCATION, id: noteIdOf(number), body };
      return (await store.swapNote({ read: undefined, next })) ? number : undefined;
    });
    if (number > this.#kept)
      await store.deleteNotes(REVOCATION, { before: noteIdOf(number - this.#kept + 1) });
  }

  async #read(): Promise<void> {
    const { store, epochs, subscriptions } = this.#runtime;
    const highest = await this.#highest();
    if (highest <= epochs.latest) return;
    const notes = await store.listNotes(REVOCATION, { limit: Math.min(highest - epochs.latest, this.#kept) });
    // One that was added between the two reads has pushed another out of the list.
    if (Number(notes[0]?.id) !== highest) return this.#read();
    for (const { id, body } of notes.reverse()) {
      const { player, epoch } = body as Revocation;
      const known = epochs.of(player);
      epochs.recent.delete(player);
      epochs.recent.set(player, { epoch: Math.max(epoch, known), number: Number(id) });
      if (epoch > known) subscriptions.endAllOf(player, joinAgain());
    }
    epochs.latest = highest;
    for (const [player, { number }] of epochs.recent) {
      if (number > highest - this.#kept) break;
      epochs.recent.delete(player);
    }
  }
}
