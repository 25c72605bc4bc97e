import { createHash } from "node:crypto";
import { START_TIME, type EventLoop } from "./event-loop.ts";

/** A broken promise. `about` names the calls and entities whose lines in the trace explain it. */
export interface Problem {
  readonly text: string;
  readonly about: readonly string[];
}

/** What happened in one episode: a line for each write, answer and fault, the counts, and the problems. */
export class Trace {
  readonly lines: string[] = [];
  readonly counts = new Map<string, number>();
  readonly problems: Problem[] = [];
  readonly #loop: EventLoop;

  constructor(loop: EventLoop) {
    this.#loop = loop;
  }

  note(text: string): void {
    const { now, current } = this.#loop;
    this.lines.push(`${((now - START_TIME) / 1000).toFixed(3)} ${current.name}: ${text}`);
  }

  count(name: string, amount = 1): void {
    this.counts.set(name, (this.counts.get(name) ?? 0) + amount);
  }

  problem(text: string, ...about: string[]): void {
    this.note(`PROBLEM ${text}`);
    this.problems.push({ text, about });
  }

  /** Covers every line, with its time, and the number of events. */
  digest(): string {
    const hash = createHash("sha256").update(String(this.#loop.eventsRun));
    for (const line of this.lines) hash.update(line);
    return hash.digest("hex").slice(0, 16);
  }

  /** The lines that name one of these as a whole word. */
  linesAbout(names: readonly string[]): string[] {
    const pattern = new RegExp(`\\b(${names.join("|")})\\b`);
    return names.length > 0 ? this.lines.filter((line) => pattern.test(line)) : [];
  }
}
