/** The sizes of a run with `--all` or `--only`. Times are in seconds. */
export const FULL = {
  rounds: 5,
  roundSeconds: 1.2,
  warmUpSeconds: 1.5,
  players: 256,
  burst: 16,
  /** Shared out over the rounds. */
  sessions: { workers: 32, playersEach: 100, warmUpEach: 3 },
  items: { few: 10, many: 10_000, players: 16 },
  across: { players: 64 },
  rejoins: { players: 1000, warmUpTimes: 2 },
  recovery: { players: 5000 },
  ranks: { few: 10_000, many: 1_000_000 },
  logins: { few: 1000, many: 15_000, warmUp: 2000, perRound: 600 },
  /** In 30 s the server pings every WebSocket once. */
  crowd: { idleSeconds: 30, trickleSeconds: 30, everySeconds: 10 },
  churn: { players: 100_000, warmUp: 2000, settleSeconds: 6 },
  /** Each is compared with a tenth of itself. A smaller guild's heap would drown in that of compiled code. */
  costs: { guild: 3000, "big-sender": 100_000, overdue: 100_000, offline: 5000 },
};

export type Plan = typeof FULL;

/** Fewer and shorter rounds, and fewer sessions and reminders, with as many players at once. */
export const DEFAULT: Plan = {
  ...FULL,
  rounds: 3,
  roundSeconds: 1,
  crowd: { ...FULL.crowd, trickleSeconds: 20 },
  sessions: { ...FULL.sessions, playersEach: 12 },
  costs: { ...FULL.costs, overdue: 10_000 },
};

export const QUICK: Plan = {
  ...FULL,
  rounds: 2,
  roundSeconds: 0.3,
  warmUpSeconds: 0.3,
  players: 32,
  sessions: { workers: 32, playersEach: 2, warmUpEach: 1 },
  items: { ...FULL.items, players: 4 },
  across: { players: 4 },
  rejoins: { players: 32, warmUpTimes: 1 },
  recovery: { players: 50 },
  ranks: { few: 1000, many: 10_000 },
  logins: { few: 50, many: 500, warmUp: 100, perRound: 50 },
  crowd: { idleSeconds: 1, trickleSeconds: 1, everySeconds: 1 },
  churn: { players: 500, warmUp: 100, settleSeconds: 0.5 },
  costs: { guild: 200, "big-sender": 10_000, overdue: 2000, offline: 500 },
};

/** Names for the rows that make up one comparison. */
export const GROUPS = new Map([
  ["floor", ["steady-floor", "steady-embedded", "burst-floor", "burst-embedded"]],
  ["workerd", ["steady-embedded", "steady-workerd"]],
  ["sdk", ["steady-embedded", "steady-sdk"]],
  ["mongo", ["steady-mongo", "steady-request-mongo", "sessions-mongo", "sessions-request-mongo"]],
  ["costs", ["guild", "big-sender", "overdue", "offline"]],
]);

/** What runs without `--all` or `--only`. */
export const HEADLINE_ROWS = [
  ...[...GROUPS.values()].flat(),
  ...["rejoin", "heap", "trickle", "recovery", "across-redis", "size"],
];
