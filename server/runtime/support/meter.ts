export type CommandOutcome = "confirmed" | "rejected" | "desync" | "failed";
/** The three kinds of work that a command can leave for later. */
export type DeliveryKind = "message" | "reminder" | "action";

/** Where the runtime reports its figures. Until somebody listens, nothing is measured. */
export interface Meter {
  /** Hears of each client's command when it is answered. */
  command?: (type: string, outcome: CommandOutcome, ms: number) => void;
  /** Hears of each batch that the store has answered. */
  batch?: (commits: number, ms: number) => void;
  /** Hears of each incident, also of those that are not stored because there are too many. */
  incident?: (kind: string) => void;
  /** Hears of each failed attempt that will be followed by another. */
  retry?: (kind: DeliveryKind) => void;
  deadLetter?: (kind: DeliveryKind) => void;
}

/** Adds to those who hear of the meter's figures. */
export function listenTo(meter: Meter, listeners: Meter): void {
  type Listeners = Record<string, ((...figures: unknown[]) => void) | undefined>;
  for (const [name, hear] of Object.entries(listeners as Listeners)) {
    const earlier = (meter as Listeners)[name];
    (meter as Listeners)[name] = earlier ? (...figures) => (earlier(...figures), hear!(...figures)) : hear;
  }
}
