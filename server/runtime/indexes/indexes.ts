/** Builds the parts that read a game's indexes, and gives each kind of reader its way in. */
import type { Game } from "../../../shared/define/game.ts";
import { indexOpener, type OpenIndex } from "../../../shared/define/indexes.ts";
import { toErrorData } from "../../../shared/errors.ts";
import type { Reply } from "../../../shared/execute/types.ts";
import { isTemporary } from "../../../shared/failures.ts";
import { SERVER } from "../../../shared/ids.ts";
import { packedArgsSize, unpack, type Json } from "../../../shared/value.ts";
import { Filling, type FillingParts } from "./filling.ts";
import { Ranks, type RanksParts } from "./ranks.ts";
import { checkRead, costOf } from "./read-request.ts";
import { IndexReads, type ReaderParts } from "./reader.ts";

export type IndexesParts = FillingParts & RanksParts & Omit<ReaderParts, "ranks" | "checkReady">;

export class Indexes {
  readonly ranks: Ranks;
  readonly filling: Filling;
  /** For server code. */
  readonly open: OpenIndex = indexOpener(async (type, args) =>
    unpack(await this.#reads.read(checkRead(this.#game, type, args), SERVER)),
  );
  readonly #game: Game;
  readonly #reads: IndexReads;

  constructor(parts: IndexesParts) {
    const ranks = (this.ranks = new Ranks(parts));
    const filling = (this.filling = new Filling(parts));
    this.#game = parts.game;
    this.#reads = new IndexReads({ ...parts, ranks, checkReady: (index) => filling.check(index) });
  }

  /** `admit` hears how many plain requests the read counts as, and throws if the player may not have them. */
  readForPlayer(
    playerId: string,
    type: unknown,
    args: unknown,
    admit: (cost: number) => void,
  ): Promise<Json | undefined> {
    admit(1);
    packedArgsSize(args);
    const request = checkRead(this.#game, type, args);
    if (costOf(request) > 1) admit(costOf(request) - 1);
    return this.#reads.read(request, playerId);
  }

  /** A handler reads with every right. What its caller could not read stays out of the record that a client gets. */
  async readForHandler(type: string, args: Json, playerId: string): Promise<Exclude<Reply, number>> {
    try {
      const request = checkRead(this.#game, type, args);
      const value = await this.#reads.read(request, SERVER);
      return {
        ...(value !== undefined && { value }),
        ...(!this.#reads.mayRead(request, playerId) && { hidden: true }),
      };
    } catch (error) {
      if (isTemporary(error)) throw error;
      return { error: toErrorData(error) };
    }
  }

  async stop(): Promise<void> {
    this.filling.stop();
    await this.ranks.stop();
  }
}
