/** All that the store holds about one player: found, exported or erased. */
import type { Address } from "../../shared/define/refs.ts";
import { MetaroomError } from "../../shared/errors.ts";
import type { LinkedLogin } from "../../shared/protocol.ts";
import type { Json } from "../../shared/value.ts";
import type { AccountBook } from "../accounts/account-book.ts";
import { describeLogin } from "../accounts/own-account.ts";
import type { Incident } from "../runtime/commands/incidents.ts";
import type { DeadLetter } from "../runtime/delivery/dead-letters.ts";
import type { Removed } from "../runtime/erasing/eraser.ts";
import { entitiesOf, incidentsOf, lettersOf } from "../runtime/erasing/player-records.ts";
import type { Backup } from "../runtime/hosting/backups.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { ownerOf } from "../runtime/support/owner.ts";
import { AUDIT } from "./audit.ts";
import type { Ban, Bans } from "./bans.ts";
import type { Entities, Snapshot } from "./entities.ts";
import { eachNote } from "../runtime/support/notes.ts";

type RuntimeParts = Pick<Runtime, "game" | "rules" | "store" | "eraser" | "deadLetters" | "backups">;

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
  }

  /** The stored entities that are the player's, the profile first. */
  owned(playerId: string, limit = MOST_OWNED): Promise<Address[]> {
    return entitiesOf(this.#runtime, playerId, limit);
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
    for await (const incident of incidentsOf(this.#runtime, playerId)) {
      // An export may be handed to its player, and other entities' state is not theirs to have.
      const { before, record: _record, ...rest } = incident;
      if (incident.player === playerId || isOwn(incident))
        incidents.push(before?.every(isOwn) ? incident : rest);
    }
    const deadLetters: DeadLetter[] = [];
    for await (const letter of lettersOf(this.#runtime, playerId)) deadLetters.push(letter);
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

  async erase(playerId: string): Promise<Removed> {
    const removed = await this.#runtime.eraser.erase(playerId);
    if ((await this.#bans.get(playerId))?.erasing) await this.#bans.set(playerId, undefined);
    return removed;
  }
}
