import { randomId } from "../../shared/ids.ts";
import type { Json } from "../../shared/value.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { hasEnded, type BanTerms } from "../runtime/support/bans.ts";
import { FORMAT, type Note, type NoteFilter } from "../stores/store.ts";
import { eachNote, inTurns } from "../runtime/support/notes.ts";

type RuntimeParts = Pick<Runtime, "store" | "cluster" | "clock" | "bans" | "subscriptions">;

/** The kind of note; its id is the player's. */
const BAN = "ban";
/** Changes with every ban, so that a process finds out with one read whether it has missed any. */
const STAMP = { kind: "stamp", id: BAN };

export type Ban = BanTerms & {
  readonly at: number;
  /** An earlier release set this ban for an erasure that broke off. Erasing the player again lifts it. */
  readonly erasing?: true;
};

/** Keeps `runtime.bans` the same as the stored bans, on every process. */
export class Bans {
  readonly #runtime: RuntimeParts;
  readonly #inTurn = inTurns();
  #stamp: Json | undefined;

  constructor(runtime: RuntimeParts) {
    this.#runtime = runtime;
    runtime.cluster.serve("admin.ban", async (playerId) => {
      await this.#reload(playerId as string);
      return null;
    });
  }

  /** The player's ban, if one is in force. */
  async get(playerId: string): Promise<Ban | undefined> {
    const note = await this.#runtime.store.getNote(BAN, playerId);
    return note && this.#inForce(note);
  }

  /** The bans that are in force, highest player id first. */
  async list(filter: NoteFilter & { readonly limit: number }): Promise<(Ban & { id: string })[]> {
    const found = [];
    for await (const note of eachNote(this.#runtime.store, BAN, filter)) {
      const ban = this.#inForce(note);
      if (ban && found.push({ id: note.id, ...ban }) === filter.limit) break;
    }
    return found;
  }

  /** Resolves once every process that answers has followed. `undefined` lifts the ban. */
  async set(playerId: string, ban: Ban | undefined): Promise<void> {
    const { store, cluster } = this.#runtime;
    if (ban) await store.putNote({ format: FORMAT, kind: BAN, id: playerId, player: playerId, body: ban });
    else await store.deleteNotes(BAN, { id: playerId });
    await store.putNote({ format: FORMAT, ...STAMP, body: randomId() });
    await this.#reload(playerId);
    // A process that Redis cannot reach follows with its next refresh.
    await cluster.requestAll("admin.ban", playerId).catch(() => {});
  }

  /** Reads all bans and removes those that have ended, unless none has changed since the last time. */
  refresh(): Promise<void> {
    const { store, bans } = this.#runtime;
    return this.#inTurn(async () => {
      const stamp = (await store.getNote(STAMP.kind, STAMP.id))?.body ?? null;
      if (stamp === this.#stamp) return;
      const lifted = new Set(bans.terms.keys());
      for await (const note of eachNote(store, BAN, { limit: 1000 })) {
        lifted.delete(note.id);
        const ban = this.#inForce(note);
        this.#enforce(note.id, ban);
        // A ban that has taken its place meanwhile stays.
        if (!ban) await store.swapNote({ read: note });
      }
      for (const playerId of lifted) bans.terms.delete(playerId);
      this.#stamp = stamp;
    });
  }

  #reload(playerId: string): Promise<void> {
    return this.#inTurn(async () => this.#enforce(playerId, await this.get(playerId)));
  }

  #inForce({ body }: Note): Ban | undefined {
    const ban = { reason: "", ...(body as Partial<Ban> | null) } as Ban;
    return hasEnded(ban, this.#runtime.clock.now()) ? undefined : ban;
  }

  #enforce(playerId: string, ban: Ban | undefined): void {
    const { bans, subscriptions } = this.#runtime;
    if (ban) bans.terms.set(playerId, ban);
    else bans.terms.delete(playerId);
    // Those who are thrown out hear the same as those who are kept out.
    const error = bans.errorFor(playerId);
    if (error) subscriptions.endAllOf(playerId, error);
  }
}
