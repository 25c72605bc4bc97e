/** Counts what happens on this process, step by step. */
import type { Runtime } from "../../runtime/runtime.ts";
import { listenTo } from "../../runtime/support/meter.ts";
import { countCommand, Steps, stepTimeOf, type Step } from "./steps.ts";

export type RecorderParts = Pick<Runtime, "game" | "clock" | "meter" | "directory">;

export class Recorder {
  readonly steps = new Steps();
  readonly #parts: RecorderParts;

  constructor(parts: RecorderParts) {
    this.#parts = parts;
    listenTo(parts.meter, {
      command: (_type, _outcome, ms) => countCommand(this.#current(), ms),
      incident: (kind) => {
        if (kind === "fault") this.#current().faults++;
        if (kind === "desync") this.#current().desyncs++;
      },
      deadLetter: () => void this.#current().deadLetters++,
    });
  }

  /** Counts the players who have their own profile open here. A step keeps its last count. */
  countPlayers(): number {
    const { game, directory } = this.#parts;
    const open = directory
      .all()
      .filter(
        ({ data, publisher }) => data.entity === game.profile && publisher.of(`${data.key}`).length > 0,
      );
    return (this.#current().players = open.length);
  }

  #current(): Step {
    const now = this.#parts.clock.now();
    return this.steps.open(stepTimeOf(now), now);
  }
}
