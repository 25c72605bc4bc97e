import { limits } from "../../shared/limits.ts";
import { append } from "../../shared/lists.ts";
import type { ClientMessage, Hello, SentCommand, Welcome } from "../../shared/protocol.ts";
import type { OutboxBackup } from "./outbox-backup.ts";
import type { Pending } from "./pending.ts";
import type { Fate } from "./unanswered.ts";

/** Frames stay well within the limit, at three bytes a character. */
export const FRAME_CHARACTERS = limits.frameBytes / 8;

/** Numbers one entity's commands, and keeps each until it is answered. */
export class Outbox {
  /** Unanswered, oldest first. */
  queue: Pending[] = [];
  /** The `seq` of the last command whose answer has arrived. */
  #answered = 0;
  /** How many commands of `queue` were sent on the current link. */
  #sent = 0;
  readonly #client: string;
  readonly #backup: OutboxBackup | undefined;

  constructor(client: string, backup: OutboxBackup | undefined) {
    this.#client = client;
    this.#backup = backup;
  }

  /** Whether a command that was sent on the current link is unanswered. */
  get isWaiting(): boolean {
    return this.#sent > 0;
  }

  /** Gives the command its `seq`. That never changes, so the server knows the command whichever tab sends it. */
  add(pending: Pending): void {
    pending.seq = this.#answered + this.queue.push(pending);
    this.#backup?.add(pending);
  }

  /** What a new link's hello tells the server about this outbox. */
  position(): Pick<Hello, "client" | "answered" | "since"> {
    this.#backup?.noteSentByOtherTabs(this.queue);
    return { client: this.#client, answered: this.#answered, since: this.queue[0]?.since };
  }

  /** Starts over on a new link. Removes and returns the commands of which the server no longer knows the outcome. */
  rejoin({ seq, forgotten }: Welcome): Pending[] {
    this.#sent = 0;
    const lost = forgotten ? this.queue.filter((pending) => pending.since !== undefined) : [];
    this.queue = this.queue.slice(lost.length);
    for (const pending of lost) this.#backup?.remove(pending);
    this.#answered = lost.at(-1)?.seq ?? (this.queue.length > 0 ? this.#answered : seq);
    return lost;
  }

  /** The next message, if there is something to send. `mustWait` keeps a command, and all after it, back. */
  next(revision: number, mustWait: (pending: Pending) => boolean): ClientMessage | undefined {
    let commands: SentCommand[] | undefined;
    const end = Math.min(this.queue.length, limits.inFlight);
    for (let size = 0; this.#sent < end && size < FRAME_CHARACTERS; this.#sent++) {
      const pending = this.queue[this.#sent]!;
      if (pending.since === undefined) {
        if (mustWait(pending)) break;
        pending.since = revision;
        this.#backup?.markSent(pending);
      }
      const { command, args, time, prediction } = pending;
      const seq = pending.seq!;
      if (pending.isWaiting) pending.sentPrediction = prediction;
      const { name } = command;
      const list = args === undefined ? ([] as const) : ([args] as const);
      commands = append(
        commands,
        prediction ? [seq, name, list, time, prediction.before, prediction.after] : [seq, name, list, time],
      );
      if (this.#sent + 1 < end) size += 100 + (JSON.stringify(args)?.length ?? 0);
    }
    return commands && ["commands", this.#answered, commands];
  }

  /** Removes and returns the command that an answer belongs to. Answers come in order. */
  take(seq: number): Pending | undefined {
    if (this.queue[0]?.seq !== seq) return undefined;
    this.#answered = seq;
    this.#sent--;
    this.#backup?.remove(this.queue[0]);
    return this.queue.shift();
  }

  /** Removes and returns all commands, each with what becomes of it, when the subscription ends. */
  takeAll({ keepStored }: { readonly keepStored: boolean }): [Pending, Fate][] {
    this.#backup?.noteSentByOtherTabs(this.queue);
    return this.queue.splice(0).map((pending) => {
      if (!keepStored) this.#backup?.remove(pending);
      const isKept = this.#backup?.release(pending);
      return [pending, isKept ? "kept" : pending.since === undefined ? "unsent" : "sent"];
    });
  }
}
