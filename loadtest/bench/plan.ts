/** The sizes of a run. Times are in seconds. */
export const FULL = {
  rounds: 5,
  roundSeconds: 1.2,
  warmUpSeconds: 1.5,
  players: 256,
  burst: 16,
  /** Shared out over the rounds. */
  sessions: { workers: 32, playersEach: 100, warmUpEach: 3 },
  items: { few: 10, many: 10_000, players: 16 },
  ranks: { few: 10_000, many: 1_000_000 },
  logins: { few: 1000, many: 15_000, warmUp: 2000, perRound: 600 },
  /** In 30 s the server pings every WebSocket once. */
  crowd: { idleSeconds: 30, trickleSeconds: 30, everySeconds: 10 },
  churn: { players: 100_000, warmUp: 2000, settleSeconds: 6 },
};

export type Plan = typeof FULL;

export const QUICK: Plan = {
  ...FULL,
  rounds: 2,
  roundSeconds: 0.3,
  warmUpSeconds: 0.3,
  players: 32,
  sessions: { workers: 32, playersEach: 2, warmUpEach: 1 },
  items: { ...FULL.items, players: 4 },
  ranks: { few: 1000, many: 10_000 },
  logins: { few: 50, many: 500, warmUp: 100, perRound: 50 },
  crowd: { idleSeconds: 1, trickleSeconds: 1, everySeconds: 1 },
  churn: { players: 500, warmUp: 100, settleSeconds: 0.5 },
};

/** Rows that `--quick` leaves out unless `--only` names them. */
export const NOT_QUICK = /-(replica|redis|sdk)$|^(items-mongo|ranks-mongo|sessions-embedded|burst-.*mongo)$/;
