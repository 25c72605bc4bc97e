import type { Game } from "../../../shared/define/game.ts";
import type { Config } from "./config.ts";
import type { Guard } from "./guard.ts";

/** The game as this process runs it. */
export interface Rules {
  /** The game's definition, with the handlers from its server-only module in place. */
  readonly game: Game;
  /** Changes with the source of the rules. */
  readonly build: string;
  /** `build` covers only the handlers' own source, so the rules may have changed although it has not. */
  readonly isBuildWeak: boolean;
  /** The store has been run by other rules before, so clients with those may still be about. */
  readonly redeployed: boolean;
  /** In development, players are told why a handler failed, and every write stores the history. */
  readonly development: boolean;
  /** In development, what to delete for a fresh start, such as `data/`. */
  readonly disposableData?: string | undefined;
  /** Every run of a handler goes through it. */
  readonly guard: Guard;
  /** An admin can publish another one at any time, so read it anew for each command. */
  config: Config;
}
