/** Holds a store against what its players were told. */
import type { Game } from "../../../shared/define/game.ts";
import { EntityData } from "../../../server/runtime/entity/entity-data.ts";
import { INCIDENT } from "../../../server/runtime/commands/incidents.ts";
import { openDatabase } from "../../../server/stores/mongo-connection.ts";
import { openStore } from "../../../server/stores/open.ts";
import { sum } from "../../stats.ts";
import { profilesIn, readProfile } from "../references/request-profiles.ts";
import { enterBare } from "./bare-client.ts";
import { stateHash, type Receipt } from "./player.ts";
import { inTurns } from "./workloads.ts";

export interface StoreAddress {
  readonly dataDir: string;
  readonly mongoUri?: string;
}

/** A store as the audit reads it. */
export interface Books {
  find(playerId: string): Promise<Omit<Receipt, "playerId"> | undefined>;
  /** The player of each stored incident. */
  incidents(): Promise<(string | undefined)[]>;
  close(): Promise<void>;
}

export interface Audit {
  readonly players: number;
  readonly commands: number;
  /** The first few. */
  readonly problems: readonly string[];
}

const SHOWN_PROBLEMS = 10;

export async function metaroomBooks({ name, profile }: Game, address: StoreAddress): Promise<Books> {
  const store = await openStore({ game: name, ...address });
  return {
    async find(playerId) {
      const document = await store.load({ type: profile.name, key: playerId });
      if (!document) return undefined;
      const { clients, replica } = EntityData.from(profile, playerId, document, 0);
      const commands = sum([...clients.table.rows.values()].map(({ seq }) => seq));
      return { commands, hash: stateHash(profile, replica.state, playerId) };
    },
    incidents: async () => (await store.listNotes(INCIDENT, { limit: 100 })).map(({ player }) => player),
    close: () => store.close(),
  };
}

export async function requestBooks({ profile }: Game, { mongoUri }: StoreAddress): Promise<Books> {
  const { db, close } = await openDatabase({ uri: mongoUri!, game: "request", readOnly: true });
  return {
    async find(_id) {
      const document = await profilesIn(db).findOne({ _id });
      if (!document) return undefined;
      return { commands: document.revision, hash: stateHash(profile, readProfile(document).state, _id) };
    },
    incidents: async () => [],
    close,
  };
}

/** Asks a floor or a workerd that was started again on what it had stored. */
export function bareBooks(url: URL): Books {
  return {
    async find(playerId) {
      const player = await enterBare(url, playerId);
      await player.close();
      return player.receipt!();
    },
    incidents: async () => [],
    close: async () => {},
  };
}

/** Closes the books. `forgers` are the players who sent a wrong hash on purpose. */
export async function audit(
  books: Books,
  receipts: readonly Receipt[],
  forgers: readonly string[] = [],
): Promise<Audit> {
  const problems: string[] = [];
  try {
    await inTurns(receipts.length, 16, async (index) => {
      const { playerId, commands, hash } = receipts[index]!;
      const stored = await books.find(playerId);
      if (!stored) problems.push(`Player ${playerId} is not stored.`);
      else if (stored.commands !== commands)
        problems.push(
          `Player ${playerId} had ${commands} commands answered, and ${stored.commands} are stored.`,
        );
      else if (stored.hash !== hash)
        problems.push(`Player ${playerId} has another state stored than was confirmed.`);
    });
    for (const player of await books.incidents())
      if (!forgers.includes(player!)) problems.push(`An incident is stored for player ${player}.`);
  } finally {
    await books.close();
  }
  const commands = sum(receipts.map((receipt) => receipt.commands));
  return { players: receipts.length, commands, problems: problems.slice(0, SHOWN_PROBLEMS) };
}
