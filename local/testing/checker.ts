/** Plays random commands on a client and on the server, and reports where the two part. */
import { isOwned } from "../../shared/define/access.ts";
import type { Handle } from "../../client/handle.ts";
import { checkGame, type Session } from "../../client/session.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import { createRef, SINGLE_KEY, type Ref } from "../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { createRandom, type Random } from "../../shared/random.ts";
import { Dealer, type MakeArgs } from "./dealer.ts";
import { seededDraw } from "./seeded.ts";
import { unsteady } from "./unsteady.ts";
import { World, type WorldOptions } from "./world.ts";

/** What `checkDeterminism` takes: the options of a test world, and what to play in it. */
export interface CheckOptions<G extends Game = Game> extends Omit<WorldOptions, "log"> {
  /** How many commands to play: 500. */
  readonly steps?: number | undefined;
  /** Makers of arguments by `"command"` or `"entity.command"`, in place of the schema's. `false` leaves one out. */
  readonly args?: Readonly<Record<string, MakeArgs | false>> | undefined;
  /** Prepares the world. It may give more entities to play on, such as a match that it has opened. */
  readonly setup?: (world: World<G>, players: Session<G>[]) => Promise<readonly Ref[] | void>;
}

/** What `checkDeterminism` has played. Assert what `unproven` holds: ideally nothing. */
export interface CheckReport {
  /** For each `"entity.command"` that was played, how its calls ended: `confirmed`, or an error's code. */
  readonly outcomes: Record<string, Record<string, number>>;
  /** The commands that were never confirmed, so that little or nothing is known about them. */
  readonly unproven: string[];
}

interface Seat {
  readonly player: Session;
  readonly entity: Entity;
  readonly handle: Handle;
}

/** An outer variable shows when a client has run ahead of the server. */
const LONGEST_BURST = 4;
const PAUSES_MS = [0, 0, 0, 10, 1000, 1000, 60_000];
const silent = { debug() {}, info() {}, warn() {}, error() {} };

/** Each player at each entity that lets them in. */
async function takeSeats(game: Game, players: Session[], more: readonly Ref[]): Promise<Seat[]> {
  const seats: Seat[] = [];
  for (const player of players) {
    const guessed = Array.from(game.entities.values(), (entity) => {
      const isOwn = entity === game.profile || isOwned(entity);
      const { playerId } = isOwn ? player : players[0]!;
      const keys = { single: SINGLE_KEY, integer: 1, string: playerId, player: playerId };
      return createRef(entity, keys[entity.keyType]);
    });
    for (const ref of [...guessed, ...more]) {
      const handle = await player
        .entity(ref)
        .subscribe()
        .catch(() => undefined);
      if (handle) seats.push({ player, handle, entity: game.entities.get(ref.type)! });
    }
  }
  return seats;
}

function finding(seed: number, step: number, played: string[], { message }: Error): MetaroomError {
  return new MetaroomError(
    "DESYNC",
    `The rules are not deterministic (seed ${seed}, step ${step}). ${message}\nLast played: ${played.join(", ")}.\n` +
      'Take time and chance from the handler\'s "now" and "random", and keep in the state all that must last.',
  );
}

async function play(
  world: World,
  seats: Seat[],
  dealer: Dealer,
  random: Random,
  seed: number,
  steps: number,
): Promise<CheckReport["outcomes"]> {
  const outcomes: CheckReport["outcomes"] = {};
  let parted: Error | undefined;
  // A command that the client ran and the server rejected keeps the server's code.
  const hear = (error: MetaroomError): void => {
    if (error.code === "DESYNC" || error.cause === "DESYNC") parted ??= error;
  };
  for (const { player } of seats) player.on("error", hear);
  for (let step = 0; step < steps;) {
    const { player, entity, handle } = random.pick(seats);
    const played: string[] = [];
    for (let left = Math.min(random.int(1, LONGEST_BURST), steps - step); left > 0; left--, step++) {
      const command = random.pick(dealer.commandsOf(entity));
      const args = dealer.argsFor(command, player, handle);
      const name = `${entity.name}.${command.name}`;
      const counts = (outcomes[name] ??= {});
      const count = (outcome: string): unknown => (counts[outcome] = (counts[outcome] ?? 0) + 1);
      played.push(`${name}(${JSON.stringify(args) ?? ""})`);
      (handle.commands as Record<string, (args: unknown) => Promise<unknown>>)[command.name]!(args).then(
        () => count("confirmed"),
        (error: MetaroomError) => (count(error.code), hear(error)),
      );
    }
    await world.settle();
    if (parted) throw finding(seed, step, played, parted);
    await world.advance(random.pick(PAUSES_MS));
  }
  return outcomes;
}

/**
 * Plays random commands on clients and server, and rejects with `DESYNC` if a handler gives different states on the
 * two sides. The same seed plays the same again.
 */
export async function checkDeterminism<G extends Game>(
  given: G,
  options: CheckOptions<G> = {},
): Promise<CheckReport> {
  checkGame("checkDeterminism", given);
  const { seed = 1, steps = 500, args = {}, setup } = options;
  if (!Number.isSafeInteger(steps) || steps < 1)
    throw new MetaroomError("INVALID_ARGS", `"steps" is a whole number from 1, not ${quote(steps)}.`);
  const random = createRandom(seededDraw(seed, "play"));
  const game = unsteady(given, createRandom(seededDraw(seed, "devices")));
  const world = new World(game, { ...options, seed, log: silent });
  try {
    const players = [await world.join(), await world.join()];
    const dealer = new Dealer(game, players, args, random);
    const seats = await takeSeats(game, players, (await setup?.(world, players)) ?? []);
    const playable = seats.filter(({ entity }) => dealer.commandsOf(entity).length > 0);
    if (playable.length === 0)
      throw new MetaroomError(
        "INVALID_ARGS",
        'There is no command to play. Open an entity in "setup", or supply "args".',
      );
    const outcomes = await play(world, playable, dealer, random, seed, steps);
    return { outcomes, unproven: dealer.names.filter((name) => !outcomes[name]?.confirmed) };
  } finally {
    await world.close();
  }
}
