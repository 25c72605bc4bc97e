/** One game of The Fool. Anyone may watch it. */
import { defineEntity, type CommandValue, type Context, type ServerContext } from "metaroom";
import { arrive, awaitPlayers, Lineup, turnClock } from "metaroom/lobby";
import { z } from "zod";
import { Config } from "../config.ts";
import { chooseMove } from "../rules/bot.ts";
import { deal, draw } from "../rules/dealer.ts";
import { isOver, makeMove, refusalOf, REFUSALS, seatOf, type Move } from "../rules/moves.ts";
import { pointsOf } from "../rules/points.ts";
import { NO_SEAT, Table } from "../rules/state.ts";
import { profile } from "./profile.ts";

/** After so many missed turns in a row, the others no longer wait out the clock. */
const PATIENCE = 2;

const bare = defineEntity("table", { state: Table, config: Config, access: "open", createdBy: "server" });
type Types = (typeof bare)["types"];

const clock = turnClock<Context<Types>>({
  reminder: "clock",
  timeUp: ({ key }): CommandValue => timed.ref(key).bind("timeUp"),
  graceMs: ({ state, config }) => (state.seats[state.turn]?.auto ? 0 : config.graceMs),
  isPlayer: ({ state, playerId }) => seatOf(state, playerId) !== NO_SEAT,
});

function begin({ state, key, serverRandom, send }: ServerContext<Types>): void {
  deal(state, serverRandom);
  for (const { player } of state.seats) if (player) send(profile.ref(player).bind("seated", { table: key }));
}

/** Deals without the players who never came, if a game is left. */
function stopWaiting(context: ServerContext<Types>): void {
  const { state } = context;
  if (state.phase !== "waiting") return;
  state.seats = state.seats.filter(({ player }) => !state.awaited.includes(player));
  state.awaited = [];
  if (state.seats.length > 1 && state.seats.some(({ player }) => player)) begin(context);
  else state.phase = "cancelled";
}

function move({ state, playerId, reject }: Context<Types>, chosen: Move): void {
  const seat = seatOf(state, playerId);
  const refusal = refusalOf(state, seat, chosen);
  if (refusal) reject(refusal, REFUSALS[refusal]);
  Object.assign(state.seats[seat]!, { missed: 0, auto: false });
  makeMove(state, chosen);
}

/** The commands that reminders run. They come first so that the others can name them. */
const timed = bare.extend({
  ...clock.hooks,
  commands: (command) => ({
    /** The clock's move, for a bot or for a player whose time is up. */
    timeUp: command({
      mode: "serverPatch",
      serverOnly: true,
      run(context) {
        const { state, serverRandom } = context;
        const seat = state.seats[state.turn];
        if (!seat || !clock.isUp(context)) return;
        if (!seat.auto) seat.auto = ++seat.missed >= PATIENCE;
        makeMove(state, chooseMove(state, serverRandom));
      },
    }),

    stopWaiting: command({
      mode: "serverPatch",
      serverOnly: true,
      run: stopWaiting,
    }),
  }),
});

export const table = timed.extend({
  onJoin(context) {
    if (arrive(context)) begin(context);
  },
  commands: (command) => ({
    /** The lobby seats the players. The cards are dealt when all have come. */
    open: command({
      mode: "serverPatch",
      serverOnly: true,
      args: Lineup,
      run(context, lineup) {
        const { state, key, config } = context;
        state.seats = lineup.players.map(({ id, name, rating, bot }) => ({
          player: bot ? "" : id,
          name,
          rating,
          hand: [],
          handSize: 0,
          missed: 0,
          auto: bot,
        }));
        awaitPlayers(context, lineup, {
          within: config.arrivalMs,
          otherwise: timed.ref(key).bind("stopWaiting"),
        });
      },
    }),

    /** An erased player's seat loses its name, and the bot plays it. */
    forget: command({
      mode: "serverPatch",
      serverOnly: true,
      args: z.object({ player: z.string().min(1) }),
      run(context, { player }) {
        const { state } = context;
        const index = seatOf(state, player);
        if (index < 0) return;
        Object.assign(state.seats[index]!, { player: "", name: "A former player", auto: true });
        state.awaited = state.awaited.filter((id) => id !== player);
        if (state.awaited.length === 0) stopWaiting(context);
        if (index === state.turn) state.deadline = 0;
      },
    }),

    play: command({
      args: z.object({ card: z.string().max(3) }),
      run: (context, { card }) => move(context, { kind: "play", card }),
    }),
    take: command({ run: (context) => move(context, { kind: "take" }) }),
    pass: command({ run: (context) => move(context, { kind: "pass" }) }),

    /** Hands the caller's seat to the bot, or takes it back. The result is the player's either way. */
    setAuto: command({
      mode: "serverPatch",
      args: z.object({ auto: z.boolean() }),
      run({ state, playerId, now, config, reject }, { auto }) {
        const index = seatOf(state, playerId);
        const seat = state.seats[index] ?? reject("NOT_SEATED", REFUSALS.NOT_SEATED);
        if (isOver(state)) reject("GAME_OVER", REFUSALS.GAME_OVER);
        seat.auto = auto;
        // This only ever shortens a turn, or a player could hold one for ever.
        if (auto && index === state.turn && state.deadline > now + config.botMs) state.deadline = 0;
      },
    }),
  }),

  // A move that drew its own cards would touch the deck and have to wait. As triggers, the server's parts
  // follow the predicted move instead.
  triggers: {
    draw: {
      when: ({ state }) => state.phase === "drawing",
      run(context) {
        const { state, key, send } = context;
        draw(state);
        if (state.phase !== "over") return;
        clock.stop(context);
        const points = pointsOf(state);
        state.seats.forEach(({ player }, seat) => {
          const outcome = state.fool === NO_SEAT ? "draw" : state.fool === seat ? "fool" : "safe";
          if (player)
            send(profile.ref(player).bind("finished", { table: key, outcome, points: points[seat]! }));
        });
      },
    },
    clock: {
      when: ({ state }) => state.phase === "playing" && state.deadline === 0,
      run(context) {
        const { state, config } = context;
        clock.start(context, state.seats[state.turn]!.auto ? config.botMs : config.turnMs);
      },
    },
  },
});
