/** The bot that is used unless another is named: a game against the computer, then one against another bot. */
import { setTimeout as delay } from "node:timers/promises";
import type { Handle } from "metaroom/client";
import { watchPlace } from "metaroom/lobby";
import { lobby } from "../../games/connect-four/entities/lobby.ts";
import { match } from "../../games/connect-four/entities/match.ts";
import game from "../../games/connect-four/game.ts";
import { isMetaroomError } from "../../shared/errors.ts";
import { openColumn } from "../moves.ts";
import type { Bot, BotContext } from "./bot.ts";

type Context = BotContext<typeof game>;

/** How long it waits for an opponent before it plays the computer again. */
const PATIENCE_MS = 15_000;

async function playComputer({ session: { profile }, think, count }: Context): Promise<void> {
  await profile.commands.newGame();
  while (!profile.state.outcome) {
    await think();
    await profile.commands.dropDisc({ column: openColumn(profile.state.board) });
  }
  count("games against the computer");
}

/** The key of the match that the lobby found, if it found one. */
async function findMatch({ session, signal }: Context): Promise<string | undefined> {
  const hall = await session.entity(lobby.ref()).subscribe();
  let stopWatching = (): void => {};
  const found = new Promise<string>((resolve) => {
    stopWatching = watchPlace(session, hall, (place) => place.status === "matched" && resolve(place.match));
  });
  const within = (ms: number): Promise<string | undefined> =>
    Promise.race([found, delay(ms, undefined, { signal })]);
  try {
    await hall.commands.quickMatch();
    let key = await within(PATIENCE_MS);
    if (!key && (await hall.commands.cancel()).status !== "idle") {
      key = await within(PATIENCE_MS);
      if (!key) throw new Error("The lobby began a match and never opened it.");
    }
    if (key) await hall.commands.dismiss({ match: key });
    return key;
  } finally {
    stopWatching();
    await hall.close();
  }
}

function nextChange(handle: Handle<typeof match>): Promise<void> {
  return new Promise((resolve) => {
    const stop = handle.onChange(() => (stop(), resolve()));
  });
}

async function playMatch({ session, think, count }: Context, key: string): Promise<void> {
  const handle = await session.entity(match.ref(key)).subscribe();
  const { state, commands } = handle;
  const isMyTurn = (): boolean =>
    state.phase === "playing" && state.seats[state.turn]!.id === session.playerId;
  try {
    while (state.phase === "waiting" || state.phase === "playing") {
      if (isMyTurn()) await think();
      if (isMyTurn()) await commands.dropDisc({ column: openColumn(state.board) });
      else if (state.phase === "waiting" || state.phase === "playing") await nextChange(handle);
    }
  } catch (error) {
    // The turn clock may run out while a move is on its way.
    if (!isMetaroomError(error) || error.code !== "GAME_OVER") throw error;
  } finally {
    await handle.close();
  }
  if (state.phase === "cancelled") count("matches called off");
  else if (state.seats[0]!.id === session.playerId) count("matches between two players");
}

export default {
  game,
  async play(context) {
    await playComputer(context);
    const key = await findMatch(context);
    if (key) await playMatch(context, key);
    else context.count("waits without an opponent");
  },
} satisfies Bot<typeof game>;
