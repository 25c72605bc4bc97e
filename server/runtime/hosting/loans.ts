/**
 * Lends an entity to another process for one transaction. The owner stays locked while the borrower runs
 * the command on a copy and commits it. If the borrower falls silent, the owner writes once: either that
 * write fails and it loads what the borrower stored, or the borrower's can no longer succeed.
 */
import { systemClock, type Clock } from "../../../shared/clock.ts";
import { resolve, type Game } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Effect } from "../../../shared/execute/types.ts";
import { randomId, SERVER } from "../../../shared/ids.ts";
import type { Change } from "../../../shared/state/change.ts";
import { Replica } from "../../../shared/state/replica.ts";
import { childShape, type Shape } from "../../../shared/state/shape.ts";
import type { Path, Struct, Value } from "../../../shared/state/tree.ts";
import type { Json } from "../../../shared/value.ts";
import type { EntityDocument } from "../../stores/store.ts";
import { EntityData } from "../entity/entity-data.ts";
import { fromStored, toStored } from "../entity/stored-state.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Log } from "../support/log.ts";
import type { Directory } from "./directory.ts";
import type { Router } from "./router.ts";
import { LocalHold, type Hold, type Origin } from "../commands/transaction.ts";

const LOAN_MS = 4000;

type SentChange = readonly [path: Path, value: Json, previous: Json, audience: string | null];

interface Loan {
  readonly loan: string;
  readonly owner: string;
  readonly document: EntityDocument;
  readonly transient: Json;
}

interface Return {
  readonly loan: string;
  /** The borrower wrote, and does not know that it succeeded. */
  readonly doubtful?: boolean;
  readonly stored?: {
    readonly effect: Omit<Effect, "participant" | "changes" | "sideChanges">;
    readonly changes: SentChange[];
    readonly sideChanges: SentChange[];
    readonly origin: Origin;
    readonly stamp: string;
  };
}

function send(changes: readonly Change[]): SentChange[] {
  return changes.map(({ path, value, previous, audience }) => [
    path,
    toStored(value),
    toStored(previous),
    audience ?? null,
  ]);
}

function receive(root: Shape | undefined, changes: readonly SentChange[]): Change[] {
  return changes.map(([path, value, previous, audience]) => {
    const shape = path.reduce(childShape, root!);
    const read = (json: Json): Value =>
      json === null ? undefined : fromStored(shape, json, "A lent entity");
    return { path, shape, value: read(value), previous: read(previous), audience: audience ?? undefined };
  });
}

export interface LoansParts {
  readonly game: Game;
  readonly cluster: Cluster;
  readonly router: Router;
  readonly directory: Directory;
  readonly clock: Clock;
  readonly log: Log;
}

export class Loans {
  readonly #parts: LoansParts;
  readonly #lent = new Map<string, (returned: Return) => void>();
  readonly #lend: (address: Address) => Promise<Loan>;

  constructor(parts: LoansParts) {
    this.#parts = parts;
    this.#lend = parts.router.define("lend", (address: Address) =>
      parts.directory.use(resolve(parts.game, address), SERVER, (live) => this.#open(live)),
    );
    parts.cluster.serve("return", async (params) => {
      const returned = params as unknown as Return;
      this.#lent.get(returned.loan)?.(returned);
      return null;
    });
  }

  async borrow({ type, key }: Address): Promise<Hold> {
    const { game, cluster, clock, log } = this.#parts;
    const { loan, owner, document, transient } = await this.#lend({ type, key });
    const takenAt = performance.now();
    let returned: Return = { loan };
    const release = (): void =>
      void cluster
        .request(owner, "return", returned as unknown as Json)
        .catch((err: unknown) =>
          log.warn({ err, owner }, "A lent entity was not returned, so its owner will reload it"),
        );
    let data: EntityData;
    try {
      data = EntityData.from(resolve(game, { type, key }).entity, key, document, clock.now());
      if (data.side)
        data.side = new Replica(
          data.side.shape,
          fromStored(data.side.shape, transient, "A lent entity") as Struct,
        );
      if (data.revision > 0 && data.needsRepair) throw new Error("its state has another shape there");
    } catch (cause) {
      release();
      throw new MetaroomError(
        "UNAVAILABLE",
        `The owner of ${type} runs other rules. Try again after the deploy.`,
        { cause },
      );
    }
    let stored: Return["stored"];
    return {
      data,
      release,
      isCurrent: () => returned.doubtful === true || performance.now() - takenAt < LOAN_MS,
      stage(effect, origin, stamp) {
        const { random, events, outgoing, reminders } = effect;
        data.adopt(effect, origin.entry.now, stamp);
        data.time = origin.entry.now;
        const rest = { random, events, outgoing, reminders };
        stored = {
          effect: rest,
          changes: send(effect.changes),
          sideChanges: send(effect.sideChanges),
          origin,
          stamp,
        };
        returned = { loan, doubtful: true };
      },
      take: () => [data.takeWrite()],
      finish(outcome) {
        if (outcome === "stored") returned = { loan, stored };
      },
    };
  }

  async #open(live: LiveEntity): Promise<Loan> {
    const hold = await LocalHold.take(live, true);
    const loan = randomId();
    const close = ({ stored, doubtful }: Return): void => {
      this.#lent.delete(loan);
      cancel();
      try {
        if (stored && !live.gone) this.#catchUp(hold, stored);
        else if (doubtful && !live.exists) live.discard();
        else if (doubtful) live.record({}, true);
      } catch (error) {
        this.#parts.log.warn(
          { err: error, entity: live.data.id },
          "A lent entity came back changed by other rules",
        );
        live.discard();
      }
      hold.release();
    };
    const cancel = systemClock.after(LOAN_MS, () => close({ loan, doubtful: true }));
    this.#lent.set(loan, close);
    const { data } = live;
    return {
      loan,
      owner: this.#parts.cluster.processId,
      document: data.toDocument(),
      transient: toStored(data.side?.state),
    };
  }

  /** Repeats on the loaded entity what the borrower has stored. */
  #catchUp(
    hold: LocalHold,
    { effect, changes, sideChanges, origin, stamp }: NonNullable<Return["stored"]>,
  ): void {
    const { data } = hold;
    const { replica, side } = data;
    const received = {
      ...effect,
      participant: data,
      changes: receive(replica.shape, changes),
      sideChanges: receive(side?.shape, sideChanges),
    };
    replica.apply(received.changes);
    replica.random = effect.random ?? replica.random;
    hold.stage(received, origin, stamp);
    hold.take();
    hold.finish("stored");
  }
}
