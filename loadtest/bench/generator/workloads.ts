/** The patterns of load. Each starts and ends with nothing in flight, so CPU time and counts belong together. */
import { setTimeout as delay } from "node:timers/promises";
import { Latencies } from "../../stats.ts";
import { NEW_GAME } from "../rules.ts";
import type { Outcome, Player } from "./player.ts";

export interface Counts {
  readonly confirmed: number;
  readonly rejected: number;
  readonly seconds: number;
  /** Milliseconds from a command's issue to its confirmation. */
  readonly p50: number;
  readonly p99: number;
}

type Count = (since: number, outcome: Outcome) => void;

/** Well beyond the SDK's longest attempt to connect, so that a slow recovery gives a figure and not a failure. */
const STALL_MS = 180_000;

/** Counts what `work` reports, and fails if the answers stop. */
async function counted(work: (count: Count) => Promise<unknown>): Promise<Counts> {
  const latencies = new Latencies();
  const start = performance.now();
  let rejected = 0;
  let seen = 0;
  let watchdog: NodeJS.Timeout | undefined;
  await new Promise((resolve, reject) => {
    watchdog = setInterval(() => {
      if (latencies.count === seen) reject(new Error(`Nothing was confirmed for ${STALL_MS / 1000} s.`));
      seen = latencies.count;
    }, STALL_MS);
    work((since, outcome) =>
      outcome === "confirmed" ? latencies.record(performance.now() - since) : rejected++,
    ).then(resolve, reject);
  }).finally(() => clearInterval(watchdog));
  const seconds = (performance.now() - start) / 1000;
  return {
    confirmed: latencies.count,
    rejected,
    seconds,
    p50: latencies.percentile(50),
    p99: latencies.percentile(99),
  };
}

/** Does `work` for each index below `total`, with `workers` at a time. */
export async function inTurns(
  total: number,
  workers: number,
  work: (index: number) => Promise<unknown>,
): Promise<void> {
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < total) await work(next++);
  };
  await Promise.all(Array.from({ length: workers }, worker));
}

export interface Pressure {
  readonly seconds: number;
  /** Of each player. */
  readonly inFlight: number;
}

/** Steady and burst: every answer sets off the next command, until the time is up. */
export function press(players: readonly Player[], { seconds, inFlight }: Pressure): Promise<Counts> {
  return counted((count) => {
    const end = performance.now() + seconds * 1000;
    const lane = async (player: Player): Promise<void> => {
      let now = performance.now();
      do count(now, await player.play());
      while ((now = performance.now()) < end);
    };
    return Promise.all(players.flatMap((player) => Array.from({ length: inFlight }, () => lane(player))));
  });
}

export interface Trickle {
  readonly seconds: number;
  /** Between two commands of one player. */
  readonly everySeconds: number;
}

/** Commands fall due whether or not the server keeps up, and are timed from then: a stall shows in full. */
export function trickle(players: readonly Player[], { seconds, everySeconds }: Trickle): Promise<Counts> {
  const gap = (everySeconds * 1000) / players.length;
  return counted(async (count) => {
    const start = performance.now();
    const failures: unknown[] = [];
    const answers: Promise<unknown>[] = [];
    for (let index = 0; index * gap < seconds * 1000 && failures.length === 0; index++) {
      const due = start + index * gap;
      while (performance.now() < due) await delay(due - performance.now());
      const answered = players[index % players.length]!.play().then((outcome) => count(due, outcome));
      answers.push(answered.catch((error: unknown) => failures.push(error)));
    }
    await Promise.all(answers);
    if (failures.length > 0) throw failures[0];
  });
}

/** All players leave, and then all come back. Each return counts as one request. */
export function rejoin(players: readonly Player[], workers: number): Promise<Counts> {
  return counted(async (count) => {
    await inTurns(players.length, workers, (index) => players[index]!.close());
    await inTurns(players.length, workers, async (index) =>
      count(performance.now(), await players[index]!.reopen!()),
    );
  });
}

export interface Visits {
  readonly players: number;
  readonly workers: number;
  /** Moves in each game that a player plays. A new game lies between two of them. */
  readonly games: readonly number[];
}

/** New players log in, play and are handed to `done`. The login counts as one request. */
export function visit(
  dial: () => Promise<Player>,
  { players, workers, games }: Visits,
  done: (player: Player) => unknown,
): Promise<Counts> {
  const script = games
    .flatMap((moves) => [NEW_GAME, ...Array.from({ length: moves }, () => undefined)])
    .slice(1);
  return counted((count) =>
    inTurns(players, workers, async () => {
      const start = performance.now();
      const player = await dial();
      count(start, "confirmed");
      for (const move of script) count(performance.now(), await player.play(move));
      await done(player);
    }),
  );
}
