/** All that the store holds about one player: found, exported or erased. */
import type { Address, Key } from "../../shared/define/refs.ts";
import { MetaroomError } from "../../shared/errors.ts";
import type { LinkedLogin } from "../../shared/protocol.ts";
import type { Json } from "../../shared/value.ts";
import type { AccountBook } from "../accounts/account-book.ts";
import { describeLogin } from "../accounts/own-account.ts";
import { INCIDENT, type Incident } from "../runtime/commands/incidents.ts";
import type { DeadLetter } from "../runtime/delivery/dead-letters.ts";
import type { Backup } from "../runtime/hosting/backups.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { isPlayersOwn, ownerOf } from "../runtime/support/owner.ts";
import { AUDIT } from "./audit.ts";
import type { Ban, Bans } from "./bans.ts";
import type { Entities, Snapshot } from "./entities.ts";
import { eachNote } from "./notes.ts";

type RuntimeParts = Pick<
  Runtime,
  | "game"
  | "rules"
  | "store"
  | "cluster"
  | "clock"
  | "directory"
  | "incidents"
  | "erasures"
  | "deadLetters"
  | "backups"
  | "calls"
>;

export interface PlayerExport {
  readonly metaroom: "player";
  readonly version: 1;
  readonly game: string;
  readonly player: string;
  /** The config in force, packed, for a replay. */
  readonly config: Json | undefined;
  readonly entities: readonly Snapshot[];
  readonly backups: readonly Backup[];
  readonly incidents: readonly Incident[];
  readonly deadLetters: readonly DeadLetter[];
  readonly logins: readonly Omit<LinkedLogin, "current">[];
  readonly ban: Ban | undefined;
  readonly audit: readonly Json[];
}

/** Entities of one type that are listed or exported. Erasing has no limit. */
const MOST_OWNED = 10_000;

export class Players {
  readonly #runtime: RuntimeParts;
  readonly #entities: Entities;
  readonly #bans: Bans;
  readonly #accounts: AccountBook;

  constructor(runtime: RuntimeParts, entities: Entities, bans: Bans, accounts: AccountBook) {
    this.#runtime = runtime;
    this.#entities = entities;
    this.#bans = bans;
    this.#accounts = accounts;
    runtime.cluster.serve("admin.settle", async (playerId) => {
      const own = runtime.directory.all().filter(({ data }) => ownerOf(runtime.game, data) === playerId);
      await Promise.allSettled(own.map((live) => live.observe(() => {})));
      await runtime.incidents.settled();
      return null;
    });
  }

  /** The stored entities that are the player's, the profile first. */
  async owned(playerId: string, limit = MOST_OWNED): Promise<Address[]> {
    const { game, store } = this.#runtime;
    const owned: Address[] = [];
    for (const entity of game.entities.values()) {
      const type = entity.name;
      if (!isPlayersOwn(game, entity)) continue;
      const own: Key = entity.keyType === "integer" ? Number(playerId) : playerId;
      const canExist = typeof own === "string" || (Number.isSafeInteger(own) && `${own}` === playerId);
      if (canExist && (await store.load({ type, key: own }))) owned.push({ type, key: own });
      if (typeof own === "string")
        for (const key of await store.keys(type, `${playerId}:`, limit)) owned.push({ type, key });
    }
    return owned;
  }

  async export(playerId: string): Promise<PlayerExport> {
    const { game, store, rules } = this.#runtime;
    const owned = await this.owned(playerId, MOST_OWNED + 1);
    if (owned.length > MOST_OWNED)
      throw new MetaroomError(
        "LIMIT_EXCEEDED",
        `The player owns over ${MOST_OWNED} entities. Take them from "metaroom export".`,
      );
    const entities: Snapshot[] = [];
    const backups: Backup[] = [];
    for (const address of owned) {
      for await (const backup of this.#runtime.backups.each(address)) backups.push(backup);
      const snapshot = await this.#entities.read(address);
      if (snapshot) entities.push(snapshot);
    }
    const isOwn = (address: Address): boolean => ownerOf(game, address) === playerId;
    const incidents: Incident[] = [];
    for await (const incident of this.#incidentsOf(playerId)) {
      // An export may be handed to its player, and other entities' state is not theirs to have.
      const { before, record: _record, ...rest } = incident;
      if (incident.player === playerId || isOwn(incident))
        incidents.push(before?.every(isOwn) ? incident : rest);
    }
    const deadLetters: DeadLetter[] = [];
    for await (const letter of this.#lettersOf(playerId)) deadLetters.push(letter);
    const audit: Json[] = [];
    for await (const { body } of eachNote(store, AUDIT, { player: playerId, limit: 100 })) audit.push(body);
    const ban = await this.#bans.get(playerId);
    const header = { metaroom: "player", version: 1, game: game.name, player: playerId } as const;
    return {
      ...header,
      config: rules.config.version.value,
      entities,
      backups,
      incidents,
      deadLetters,
      logins: (await this.#accounts.list(playerId)).map(describeLogin),
      ban,
      audit,
    };
  }

  /**
   * The player is banned meanwhile, which ends their sessions for good and drops what those still had to
   * send. If this fails halfway the ban stays, so nobody plays on half a player; a second call finishes.
   */
  async erase(playerId: string): Promise<{ entities: number; incidents: number }> {
    const { store, cluster, clock, erasures, calls } = this.#runtime;
    const meanwhile: Ban = { at: clock.now(), reason: "Their data is being erased.", erasing: true };
    await this.#bans.set(playerId, (await this.#bans.get(playerId)) ?? meanwhile);
    await erasures.add(playerId, clock.now());
    const erased = { entities: 0, incidents: 0 };
    // The store cannot list an entity whose first write is still on its way.
    await cluster.requestAll("admin.settle", playerId);
    // One that is left may have sent a message that made another, so this looks until it finds none.
    for (let owned; (owned = await this.owned(playerId)).length > 0; erased.entities += owned.length) {
      for (const address of owned) await this.#entities.erase(address);
    }
    await cluster.requestAll("admin.settle", playerId);
    for await (const { id } of this.#lettersOf(playerId)) await calls.decide(id, "discard");
    for await (const { id } of this.#incidentsOf(playerId)) {
      await store.deleteNotes(INCIDENT, { id });
      erased.incidents++;
    }
    // This comes last, so that it also revokes a token from a process that heard of the ban late.
    await this.#accounts.erase(playerId);
    if ((await this.#bans.get(playerId))?.erasing) await this.#bans.set(playerId, undefined);
    return erased;
  }

  /** The dead letters that are for the player or in their name. What they sent to others is the others' due. */
  async *#lettersOf(playerId: string): AsyncGenerator<DeadLetter> {
    const { game, deadLetters } = this.#runtime;
    for (
      let page: DeadLetter[] = [];
      (page = await deadLetters.list({ before: page.at(-1)?.id, limit: 100 })).length > 0;
    )
      yield* page.filter(({ from, to = from, by }) => by === playerId || ownerOf(game, to) === playerId);
  }

  /** Reads them all: one that the server or another player set off may hold this player's state too. */
  async *#incidentsOf(playerId: string): AsyncGenerator<Incident> {
    const { store, game } = this.#runtime;
    for await (const { body } of eachNote(store, INCIDENT, { limit: 50 })) {
      const incident = body as unknown as Incident;
      const named = [incident, ...(incident.before ?? []), ...(incident.from ? [incident.from] : [])];
      if (incident.player === playerId || named.some((address) => ownerOf(game, address) === playerId))
        yield incident;
    }
  }
}
