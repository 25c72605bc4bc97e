export type CommandOutcome = "confirmed" | "rejected" | "desync" | "failed";

/** Where the runtime reports its figures. The metrics set these members; until then nothing is measured. */
export interface Meter {
  /** Hears of each client's command when it is answered. */
  command?: (type: string, outcome: CommandOutcome, ms: number) => void;
  /** Hears of each batch that the store has answered. */
  batch?: (commits: number, ms: number) => void;
}
