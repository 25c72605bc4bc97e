import { isMetaroomError, messageOf } from "../../shared/errors.ts";
import { Latencies, sum } from "../stats.ts";
import type { Tap } from "../tap.ts";

/** Kinds of error, or labels, that are told apart. More would only grow the report and the memory. */
const MOST_KINDS = 50;
/** Answers that no game's rules give on purpose, and so are errors even if the bot catches them. */
const FAULTS = ["DESYNC", "COMMAND_FAILED", "BAD_STORED_STATE", "OUTCOME_UNKNOWN", "SERVICE_TIMEOUT"];

function add(counts: Map<string, number>, label: string): void {
  const kind = counts.has(label) || counts.size < MOST_KINDS ? label : "others";
  counts.set(kind, (counts.get(kind) ?? 0) + 1);
}

/** All that the bots of one run have seen. */
export class Tally {
  readonly logins = new Latencies();
  /** Of confirmed commands, from the socket's send to the answer. */
  readonly commands = new Latencies();
  readonly counts = new Map<string, number>();
  readonly errors = new Map<string, number>();
  online = 0;
  rejected = 0;
  unanswered = 0;
  #recent = new Latencies();

  get errorCount(): number {
    return sum([...this.errors.values()]);
  }

  count(label: string): void {
    add(this.counts, String(label).slice(0, 100));
  }

  fail(error: unknown): void {
    // The tap has counted it.
    if (isMetaroomError(error) && FAULTS.includes(error.code) && this.errors.has(error.code)) return;
    add(this.errors, `${isMetaroomError(error) ? `${error.code}: ` : ""}${messageOf(error).slice(0, 200)}`);
  }

  /** The commands confirmed since the last call. */
  takeRecent(): Latencies {
    const recent = this.#recent;
    this.#recent = new Latencies();
    return recent;
  }

  /** For one link. */
  tap(): Tap {
    const sentAt = new Map<number, number>();
    return {
      sent: (command) => {
        sentAt.set(command[0], performance.now());
        this.unanswered++;
        return command;
      },
      answered: ([seq, , { error } = {}]) => {
        const ms = performance.now() - sentAt.get(seq)!;
        if (!sentAt.delete(seq)) return;
        this.unanswered--;
        if (!error) for (const latencies of [this.commands, this.#recent]) latencies.record(ms);
        else if (FAULTS.includes(error.code)) add(this.errors, error.code);
        else this.rejected++;
      },
    };
  }
}
