/**
 * Keeps the processes of a cluster informed of each other's players. Each sends numbered reports of who came and went.
 * One that finds a number missing asks for the whole list, and one that hears nothing for a while forgets that list.
 */
import type { Clock } from "../../../shared/clock.ts";
import type { Json } from "../../../shared/value.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { OnlinePlayers } from "./online-players.ts";

type Report = { process: string; number: number; came: string[]; went: string[] };
/** A process's players, as of its report with that number. */
type WholeList = { process: string; number: number; players: string[] };

interface Other {
  /** The last report that its list here includes. Undefined until the whole list has come. */
  number: number | undefined;
  isAsked: boolean;
  /** Silence is counted in this process's own beats, so that a stall here is held against nobody. */
  silentBeats: number;
}

const BEATS_OF_SILENCE = 5;

export interface OnlineExchangeParts {
  readonly online: OnlinePlayers;
  readonly cluster: Pick<Cluster, "processId" | "serve" | "request" | "requestAll">;
  readonly clock: Clock;
  readonly log: Log;
}

export class OnlineExchange {
  readonly #parts: OnlineExchangeParts;
  readonly #others = new Map<string, Other>();
  #number = 0;
  #cancelBeat: (() => void) | undefined;

  constructor(parts: OnlineExchangeParts) {
    this.#parts = parts;
    const { online, cluster } = parts;
    online.onBatch = (came, went) => this.#report(came, went);
    cluster.serve("online.report", async (report) => (this.#hear(report as Report), null));
    cluster.serve("online.list", async () => ({
      process: cluster.processId,
      number: this.#number,
      players: [...online.here],
    }));
  }

  /** Does not wait for the other processes, since one that stands still would hold the start up. */
  start(): void {
    this.#askAll("online.list", null, (list) => this.#adopt(list as WholeList));
    this.#beat();
  }

  stop(): void {
    this.#cancelBeat?.();
  }

  #beat(): void {
    const { online, clock } = this.#parts;
    this.#cancelBeat = clock.after(serverLimits.presence.silenceMs / BEATS_OF_SILENCE, () => this.#beat());
    this.#report([], []);
    for (const [process, other] of this.#others) {
      if (++other.silentBeats < BEATS_OF_SILENCE) continue;
      this.#others.delete(process);
      online.replace(process, []);
    }
  }

  #report(came: string[], went: string[]): void {
    const process = this.#parts.cluster.processId;
    this.#askAll("online.report", { process, number: ++this.#number, came, went } satisfies Report);
  }

  #askAll(method: string, params: Json, hear?: (answer: Json) => void): void {
    const { cluster, log } = this.#parts;
    cluster
      .requestAll(method, params, hear)
      .catch((err: unknown) => log.warn({ err }, "The other processes could not be told who is online"));
  }

  /** Notes that the process is alive, and gives what is known of it. This process itself has no entry. */
  #heardOf(process: string): Other | undefined {
    if (process === this.#parts.cluster.processId) return undefined;
    const other = this.#others.get(process) ?? { number: undefined, isAsked: false, silentBeats: 0 };
    this.#others.set(process, other);
    other.silentBeats = 0;
    return other;
  }

  #hear({ process, number, came, went }: Report): void {
    const other = this.#heardOf(process);
    if (!other || number <= (other.number ?? 0)) return;
    if (number - 1 !== other.number) return void this.#catchUp(process, other);
    other.number = number;
    this.#parts.online.update(process, came, went);
  }

  async #catchUp(process: string, other: Other): Promise<void> {
    const { cluster, log } = this.#parts;
    if (other.isAsked) return;
    other.isAsked = true;
    try {
      this.#adopt((await cluster.request(process, "online.list", null)) as WholeList);
    } catch (err) {
      log.warn(
        { err, other: process },
        "A process did not say who is online. It is asked again at its next report",
      );
    }
    other.isAsked = false;
  }

  #adopt({ process, number, players }: WholeList): void {
    const other = this.#heardOf(process);
    if (!other || number < (other.number ?? 0)) return;
    other.number = number;
    this.#parts.online.replace(process, players);
  }
}
