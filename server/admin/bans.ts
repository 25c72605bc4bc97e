import { randomId } from "../../shared/ids.ts";
import type { Json } from "../../shared/value.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { FORMAT, type Note } from "../stores/store.ts";
import { eachNote, inTurns } from "./notes.ts";

type RuntimeParts = Pick<Runtime, "store" | "cluster" | "bans" | "subscriptions">;

/** The kind of note; its id is the player's. */
export const BAN = "ban";
/** Changes with every ban, so that a process finds out with one read whether it has missed any. */
const STAMP = { kind: "stamp", id: BAN };

export type Ban = {
  readonly at: number;
  /** The player is told this. */
  readonly reason: string;
  /** It lasts only until the player's data is erased. */
  readonly erasing?: true;
};

const reasonOf = (note: Note): string => String((note.body as Partial<Ban> | null)?.reason ?? "");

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

  async get(playerId: string): Promise<Ban | undefined> {
    return (await this.#runtime.store.getNote(BAN, playerId))?.body as Ban | undefined;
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

  /** Reads all bans, unless none has changed since the last time. */
  refresh(): Promise<void> {
    const { store, bans } = this.#runtime;
    return this.#inTurn(async () => {
      const stamp = (await store.getNote(STAMP.kind, STAMP.id))?.body ?? null;
      if (stamp === this.#stamp) return;
      const lifted = new Set(bans.reasons.keys());
      for await (const note of eachNote(store, BAN, { limit: 1000 })) {
        lifted.delete(note.id);
        if (bans.reasons.get(note.id) !== reasonOf(note)) this.#enforce(note);
      }
      for (const playerId of lifted) bans.reasons.delete(playerId);
      this.#stamp = stamp;
    });
  }

  #reload(playerId: string): Promise<void> {
    return this.#inTurn(async () => {
      const note = await this.#runtime.store.getNote(BAN, playerId);
      if (note) this.#enforce(note);
      else this.#runtime.bans.reasons.delete(playerId);
    });
  }

  #enforce(note: Note): void {
    const { bans, subscriptions } = this.#runtime;
    bans.reasons.set(note.id, reasonOf(note));
    // Those who are thrown out hear the same as those who are kept out.
    subscriptions.endAllOf(note.id, bans.errorFor(note.id)!);
  }
}
