/** The data behind all servers' stores. The checks read it directly, and an operator edits it directly. */
import { firstDue } from "../../../server/stores/addresses.ts";
import { applyPatch, copyJson, firstDocument, judge } from "../../../server/stores/patch.ts";
import type { EntityDocument, Outcome, Write } from "../../../server/stores/store.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { InjectedError, type Simulation } from "../core/simulation.ts";
import { linesUpTo } from "../game/book.ts";
import { LETTER_TYPE, letterIn, stateOf, type StoredLetter } from "./documents.ts";

/** What the stored writes say that became of a dead letter. */
export interface LetterEnd {
  readonly letter: StoredLetter;
  readonly decision: "retry" | "discard";
}

export class Database {
  /** By entity id. */
  readonly documents = new Map<string, EntityDocument>();
  readonly letterEnds: LetterEnd[] = [];
  /** Each is an operator's index or validator, and says whether it refuses a write. */
  readonly constraints = new Set<(write: Write) => boolean>();
  /** The ids of the entities that have had a write refused. */
  readonly refused = new Set<string>();
  /** The gold that operators have added, by entity id. */
  readonly granted = new Map<string, number>();
  /** One entry for each outage. That of a single entity is its id. */
  readonly outages: string[] = [];
  readonly #sim: Simulation;
  readonly #waking = new Map<string, Address & { readonly wakeAt: number }>();

  constructor(sim: Simulation) {
    this.#sim = sim;
  }

  commit(group: readonly Write[], server: string): Outcome {
    const { trace } = this.#sim;
    let outcome = judge(group, (address) => this.documents.get(idOf(address)));
    if (!outcome && [...this.constraints].some((refuses) => group.some(refuses))) {
      this.#sim.fault("write refused", group.map(idOf).join(" "));
      for (const write of group) this.refused.add(idOf(write));
      outcome = new InjectedError("An index refuses this write.");
    }
    if (!outcome) for (const write of group) this.#apply(write, server);
    else
      trace.note(
        `answers ${server} "${outcome}" for ${group.map((write) => `${idOf(write)} ${write.writer}`)}`,
      );
    if (outcome === "conflict") trace.count("writes in conflict");
    return outcome ?? "stored";
  }

  due(now: number, limit: number, reverse?: boolean): Address[] {
    const due = [...this.#waking.values()].filter(({ wakeAt }) => wakeAt <= now);
    return firstDue(due, limit, reverse);
  }

  /** Edits a stored state as the manual says: 1 is added to `revision`, and `writer` stays. */
  edit(id: string, change: (state: Record<string, unknown>) => void): void {
    const document = this.documents.get(id)!;
    change(document.state as Record<string, unknown>);
    document.revision++;
  }

  #apply(write: Write, server: string): void {
    const { trace } = this.#sim;
    const { type, key } = write;
    const id = idOf(write);
    let document = this.documents.get(id);
    const lineBefore = document && stateOf(document).line;
    const letter = type === LETTER_TYPE && document ? letterIn(id, document) : undefined;
    if ("create" in write) this.documents.set(id, (document = copyJson(firstDocument(write))));
    else applyPatch(document!, write.patch, write.writer);

    const { wakeAt, revision } = document!;
    if (wakeAt === undefined) this.#waking.delete(id);
    else this.#waking.set(id, { type, key, wakeAt });
    const letterAfter = letter && letterIn(id, document!);
    if (letter?.isWaiting && letterAfter?.id !== letter.id)
      this.letterEnds.push({ letter, decision: letterAfter ? "retry" : "discard" });

    const lines = linesUpTo(stateOf(document!).line ?? 0, lineBefore).map(({ kind, id }) => `${kind} ${id}`);
    const content = "create" in write ? write.create.outbox : write.patch.set.filter(isOutboxChange);
    trace.count("writes stored");
    trace.note(
      `stores ${id} revision ${revision} from ${server} ${write.writer} [${lines}] ${JSON.stringify(content) ?? ""}`,
    );
  }
}

const isOutboxChange = ([[field]]: readonly [readonly unknown[], unknown]): boolean => field === "outbox";
