/** The least game that has a lobby: its matches only note who came. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import {
  arrive,
  awaitPlayers,
  defineLobby,
  Lineup,
  watchPlace,
  type LobbyOptions,
  type Place,
} from "metaroom/lobby";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { afterTest } from "../../support/cleanup.ts";

export const profile = defineEntity("profile", {
  state: schema({ rating: t.int32() }, "Profile"),
  commands: (command) => ({
    rate: command({ serverOnly: true, args: z.int(), run: ({ state }, rating) => (state.rating = rating) }),
  }),
});

const bare = defineEntity("match", {
  state: schema(
    { phase: t.string(), via: t.string(), seats: t.array("string"), awaited: t.array("string") },
    "Match",
  ),
  access: "open",
  createdBy: "server",
  commands: (command) => ({
    callOff: command({ serverOnly: true, run: ({ state }) => (state.phase = "off") }),
  }),
});

export const match = bare.extend({
  onJoin(context) {
    if (context.state.phase === "waiting" && arrive(context)) context.state.phase = "playing";
  },
  commands: (command) => ({
    open: command({
      serverOnly: true,
      args: Lineup,
      run(context, lineup) {
        if (lineup.players.some(({ id }) => id === "unwelcome")) context.reject("UNWELCOME");
        Object.assign(context.state, {
          phase: "waiting",
          via: lineup.via,
          seats: lineup.players.map(({ id }) => id),
        });
        awaitPlayers(context, lineup, { within: 10_000, otherwise: bare.ref(context.key).bind("callOff") });
      },
    }),
  }),
});

export function gameWith(options: Partial<LobbyOptions<typeof profile>> = {}) {
  const lobby = defineLobby({
    profile,
    describe: ({ rating }, id) => ({ name: `Name of ${id}`, rating }),
    open: (key) => match.ref(key).bind("open"),
    ...options,
  });
  return { lobby, game: defineGame({ name: "lobby-test", profile, entities: [lobby, match] }) };
}

export async function setUp(options: Partial<LobbyOptions<typeof profile>> = {}) {
  const { lobby, game } = gameWith(options);
  const errors: string[] = [];
  const log = {
    debug() {},
    info() {},
    warn() {},
    error: (_fields: object, message: string) => void errors.push(message),
  };
  const world = await createWorld(game, { log });
  afterTest(() => world.close());
  async function enter(id: string, rating?: number) {
    const session = await world.join(id);
    if (rating !== undefined) await world.entity(profile.ref(id)).commands.rate(rating);
    const handle = await session.entity(lobby.ref()).subscribe();
    const places: Place[] = [];
    watchPlace(session, handle, (place) => places.push(place));
    await world.settle();
    return {
      session,
      handle,
      places,
      commands: handle.commands,
      status: () => places.at(-1)!.status,
      match: () => (places.at(-1) as { match?: string }).match,
    };
  }
  const matchOf = async (player: { match(): string | undefined }) =>
    (await world.entity(match.ref(player.match()!)).read())!;
  return { world, lobby, enter, matchOf, errors };
}
