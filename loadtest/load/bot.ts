import type { ConnectOptions, Session } from "../../client/index.ts";
import { importDefault } from "../../server/start/import-module.ts";
import { isGame, type Game } from "../../shared/define/game.ts";
import { messageOf } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { UsageError } from "../text.ts";

/** What one bot is handed. */
export interface BotContext<G extends Game = Game> {
  /** Logged in already. Its commands are counted and timed. */
  readonly session: Session<G>;
  /** Numbers the bots from 0. */
  readonly index: number;
  /** Pauses as a person would. It throws once the run is over, which ends `play`. */
  think(): Promise<void>;
  /** Adds one to a line of the report. */
  count(label: string): void;
  /** Aborted when the run is over. */
  readonly signal: AbortSignal;
}

/** The default export of a `--bot` file. */
export interface Bot<G extends Game = Game> {
  readonly game: G;
  /** Each bot is a new guest unless this says otherwise. */
  login?(index: number): Pick<ConnectOptions, "deviceKey" | "credentials">;
  /** Called again and again until the run is over. Whatever it throws counts as an error. */
  play(context: BotContext<G>): Promise<void>;
}

export async function loadBot(file: string): Promise<Bot> {
  const bot = await importDefault(file).catch((error: unknown) => {
    throw new UsageError(messageOf(error));
  });
  if (isRecord(bot) && isGame(bot.game) && typeof bot.play === "function") return bot as unknown as Bot;
  throw new UsageError(
    `${file} exports no bot. End it with: export default { game, async play({ session }) { ... } }.`,
  );
}
