/** The limits that the server alone enforces. `docs/reference/limits.md` explains each. */
export const serverLimits = {
  /** Jobs that wait for one entity. */
  queuedJobs: 20_000,
  /** Commands that one entity runs ahead of the store. */
  unstoredCommands: 1024,
  /** Clients whose last command number an entity keeps: for each player, and in all. */
  clientsPerPlayer: 16,
  clientsPerEntity: 16_384,
  /** Bytes that an entity's table of clients may fill. */
  clientBytes: 3_000_000,
  /** An entity that has more clients than `kept` forgets those that have sent no command for `afterMs`. */
  restingClients: { kept: 256, afterMs: 3_600_000 },
  /** Characters of answers kept for a resend, for each client. */
  keptAnswers: 128_000,
  /** Reminders, and undelivered messages and actions, of one entity. */
  reminders: 1000,
  outbox: 1000,
  /** Characters that each of an entity's tables of reminders and messages may fill. */
  tableSize: 600_000,
  /** Subscriptions of one player on one process. */
  subscriptionsPerPlayer: 128,
  /** Joins and queries of one player on one process: per second, and at once. */
  requests: { perSecond: 50, burst: 500 },
  /** Messages on one connection: per second, and at once. */
  messages: { perSecond: 10_000, burst: 20_000 },
  /** Bytes that may wait for a client that does not read, beside the state that it joined with. */
  unreadBytes: 4_000_000,
  /** The back-off of a message, reminder or action, and its attempts: usually, and while the cluster is in trouble. */
  retries: { firstMs: 250, mostMs: 300_000, attempts: 10, attemptsInOutage: 20 },
  /** For each action on one process, unless the backend sets its own. More than `waiting` wait in the store. */
  actions: { timeoutMs: 10_000, concurrency: 16, waiting: 1000 },
  /** Entities that one player brings into being on one process in a day, unless the backend sets its own. */
  entitiesPerDay: 1000,
  accounts: {
    /** Logins of one player, device keys included. */
    logins: 32,
    subjectLength: 255,
    /** How long a provider may take. It is less than the SDK waits by default. */
    providerMs: 8000,
    /** How much longer a refresh token lasts than the token that it comes with. */
    refreshDays: 30,
    /** How long a transfer code lasts, and the wrong ones that an address may try in the whole cluster. */
    codeMs: 600_000,
    guesses: { most: 10, periodMs: 600_000 },
    /** Revocations that every process holds in memory. */
    revocations: 10_000,
  },
  /** How far an entity's time may be ahead of a server's clock before that counts as a wrong clock. */
  clockSkewMs: 10_000,
  /** How long a state that was migrated waits for the process that migrated it, once that has gone. */
  newerRulesWaitMs: 60_000,
  /** How long the state from before a migration is kept. */
  backupDays: 30,
  /** A backend's `setup`: the time that it has, that of each step of its shutdown, and the bytes of a request's body. */
  setup: { startMs: 20_000, stopMs: 5000, bodyBytes: 1_048_576 },
  /** Calls with `once`: how long a key is kept unless the call says so, its size, and the bytes of one entity's keys. */
  once: { days: 30, keyLength: 256, resultBytes: 32_000, bytes: 2_000_000 },
  /** Such a call's arguments and changes are kept with its key if they are this small, while the keys fill less than that. */
  onceDetails: { length: 1000, changes: 20, whileBytes: 64_000 },
  /** The time that a backend's `onErase` has, and when an erasure is checked for writes that landed late. */
  erasing: { hookMs: 20_000, checkAfterMs: 60_000 },
  /** Jobs over entities: their pace, the wait for one entity, the entities counted for `total`, and the days kept after the end. */
  jobs: {
    perSecond: { usual: 500, most: 100_000 },
    concurrency: { usual: 16, most: 250 },
    answerMs: 15_000,
    counted: 2_000_000,
    keptDays: 30,
    /** Entities in one job over an index. */
    ranked: 1_000_000,
  },
  /** Missed times that a schedule makes up for, and the days for which its command's job is kept if that went well. */
  schedules: { catchUp: 100, keptDays: 1 },
  /**
   * Presence: the players that one entity names, how long one who has left still counts, the least time between two
   * batches of a process's changes, and the time within which a silent process's players go offline.
   */
  presence: { players: 1000, graceMs: 3000, batchMs: 250, silenceMs: 10_000 },
  /** Slow service calls and reads of one command. */
  waits: 32,
  /** Follow-up commands that one change may set off. */
  triggerChain: 100,
  /** Sockets that wait for their turn to join, on one process. */
  waitingJoins: 20_000,
  /** Commands kept in an entity's history. */
  history: 20,
  /** Incidents stored: of one player per second and at once, and in all. */
  incidents: { perSecond: 0.1, burst: 20, kept: 10_000 },
  /** Characters in a client's description of its state, beyond which it must match the server's exactly. */
  declarationLength: 32_000,
} as const;
