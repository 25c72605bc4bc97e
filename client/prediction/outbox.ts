import { MetaroomError } from "../../shared/errors.ts";
import { limits } from "../../shared/limits.ts";
import type { ClientMessage, SentCommand, Welcome } from "../../shared/protocol.ts";
import type { Core } from "../core.ts";
import type { Pending } from "./pending.ts";

/** Frames stay well within the limit, at three bytes a character. */
export const FRAME_CHARACTERS = limits.frameBytes / 8;

export function outcomeUnknown(command: string): MetaroomError {
  return new MetaroomError(
    "OUTCOME_UNKNOWN",
    `"${command}" was sent so long ago that the server cannot tell whether it ran. It is not sent again.`,
  );
}

/** Numbers one entity's commands, and keeps each until it is answered. */
export class Outbox {
  /** The last command whose answer has arrived. */
  answered = 0;
  /** Unanswered, oldest first. */
  queue: Pending[] = [];
  /** How many of them were sent on the current link. */
  #sent = 0;
  readonly #core: Pick<Core, "keeper">;

  constructor(core: Pick<Core, "keeper">) {
    this.#core = core;
  }

  get isWaiting(): boolean {
    return this.#sent > 0;
  }

  /** A number never changes, so the stored command is the same one to the server whoever sends it. */
  add(pending: Pending): void {
    pending.seq = this.answered + this.queue.push(pending);
    this.#core.keeper?.add(pending);
  }

  /** Starts over on a new link. Gives the commands whose fate the server no longer knows. */
  rejoin({ seq, forgotten }: Welcome): Pending[] {
    this.#sent = 0;
    const lost = forgotten ? this.queue.filter((pending) => pending.since !== undefined) : [];
    this.queue = this.queue.slice(lost.length);
    for (const pending of lost) this.#core.keeper?.remove(pending);
    this.answered = lost.at(-1)?.seq ?? (this.queue.length > 0 ? this.answered : seq);
    return lost;
  }

  /** The next message, if there is something to send. `isHeld` keeps a command, and all after it, back. */
  next(revision: number, isHeld: (pending: Pending) => boolean): ClientMessage | undefined {
    const commands: SentCommand[] = [];
    const end = Math.min(this.queue.length, limits.inFlight);
    for (let size = 0; this.#sent < end && size < FRAME_CHARACTERS; this.#sent++) {
      const pending = this.queue[this.#sent]!;
      if (pending.since === undefined) {
        if (isHeld(pending)) break;
        pending.since = revision;
        this.#core.keeper?.sending(pending);
      }
      const { command, args, time, prediction } = pending;
      const seq = pending.seq!;
      if (!pending.landed) pending.sent = prediction;
      const head = [seq, command.name, args === undefined ? ([] as const) : ([args] as const), time] as const;
      commands.push(prediction ? [...head, prediction.before, prediction.after] : head);
      size += 100 + (JSON.stringify(args)?.length ?? 0);
    }
    return commands.length > 0 ? ["commands", this.answered, commands] : undefined;
  }

  /** The command that an answer belongs to. Answers come in order. */
  take(seq: number): Pending | undefined {
    if (this.queue[0]?.seq !== seq) return undefined;
    this.answered = seq;
    this.#sent--;
    this.#core.keeper?.remove(this.queue[0]);
    return this.queue.shift();
  }
}
