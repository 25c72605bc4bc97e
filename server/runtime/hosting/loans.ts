/**
 * Lends an entity to another process for one transaction. The owner stays locked while the borrower runs
 * the command on a copy and commits it. If the borrower falls silent, the owner writes once: either that
 * write fails and it loads what the borrower stored, or the borrower's can no longer succeed. Only whole
 * states cross between the two, and each reads them by its own rules.
 */
import { systemClock, type Clock } from "../../../shared/clock.ts";
import { resolve, type Game } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Effect } from "../../../shared/execute/types.ts";
import { randomId, SERVER } from "../../../shared/ids.ts";
import type { Change } from "../../../shared/state/change.ts";
import { Replica } from "../../../shared/state/replica.ts";
import { diff } from "../../../shared/state/diff.ts";
import type { Struct } from "../../../shared/state/tree.ts";
import type { Json } from "../../../shared/value.ts";
import type { EntityDocument } from "../../stores/store.ts";
import { EntityData } from "../entity/entity-data.ts";
import type { EntryWrite } from "../entity/index-entries.ts";
import { fromStored, noFindings, toStored, type Findings } from "../entity/stored-state.ts";
import { copyUnknown } from "../entity/unknown-fields.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { unguarded } from "../support/guard.ts";
import type { Log } from "../support/log.ts";
import type { Asker, Peers } from "../support/peers.ts";
import type { Directory } from "./directory.ts";
import type { Router } from "./router.ts";
import { LocalHold, type Hold, type Origin } from "../commands/transaction.ts";

const LOAN_MS = 4000;
const SUBJECT = "A lent entity";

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
    readonly effect: Omit<Effect, "participant" | "changes" | "sideChanges" | "randomBefore">;
    /** Each is left out if the command did not change it. */
    readonly state: Json | undefined;
    readonly transient: Json | undefined;
    readonly entries: readonly EntryWrite[];
    readonly origin: Origin;
    readonly stamp: string;
  };
}

/**
 * Brings a replica to a state that the borrower has stored, and gives the changes that did so. `carried` says
 * that the replica may hold unknown fields.
 */
function advance(
  replica: Replica | undefined,
  stored: Json | undefined,
  findings?: Findings,
  carried = false,
): Change[] {
  if (!replica || stored === undefined) return [];
  const state = fromStored(replica.shape, stored, SUBJECT, findings);
  const changes = diff(replica.shape, replica.state, state, SUBJECT);
  replica.apply(changes);
  // The changes reuse each object for whatever now stands in its place, so the fields that it had must go too.
  if (carried || findings?.unknown.size) copyUnknown(state, replica.state);
  return changes;
}

export interface LoansParts {
  readonly game: Game;
  readonly cluster: Cluster;
  readonly router: Router;
  readonly directory: Directory;
  readonly peers: Peers;
  readonly clock: Clock;
  readonly log: Log;
}

export class Loans {
  readonly #parts: LoansParts;
  readonly #lent = new Map<string, (returned: Return) => void>();
  readonly #lend: (request: Address & { asker: Asker }) => Promise<Loan>;

  constructor(parts: LoansParts) {
    this.#parts = parts;
    this.#lend = parts.router.define("lend", async (request: Address & { asker: Asker }) => {
      parts.peers.admit(request, request.asker);
      return parts.directory.use(resolve(parts.game, request), SERVER, (live) => this.#open(live));
    });
    parts.cluster.serve("return", async (params) => {
      const returned = params as unknown as Return;
      this.#lent.get(returned.loan)?.(returned);
      return null;
    });
  }

  async borrow({ type, key }: Address): Promise<Hold> {
    const { game, cluster, peers, clock, log } = this.#parts;
    const { loan, owner, document, transient } = await this.#lend({ type, key, asker: peers.asker(type) });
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
      const findings = noFindings();
      const shape = data.side?.shape;
      if (shape) data.side = new Replica(shape, fromStored(shape, transient, SUBJECT, findings) as Struct);
      if (findings.unknown.size > 0) throw new Error("its transient state has other fields there");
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
        stored = {
          effect: { random, events, outgoing, reminders },
          state: effect.changes.length > 0 || data.needsRepair ? toStored(data.replica.state) : undefined,
          transient: effect.sideChanges.length > 0 ? toStored(data.side?.state) : undefined,
          entries: data.indexes?.unwritten() ?? [],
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
    // The borrower writes what differs from the document that it gets, so that must be the stored one.
    if (live.data.hasOldFormat) await live.change(() => {});
    const hold = await LocalHold.take(live, true);
    const loan = randomId();
    const close = ({ stored, doubtful }: Return): void => {
      this.#lent.delete(loan);
      cancel();
      try {
        if (stored && !live.gone) this.#catchUp(live, hold, stored);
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

  /** Brings the loaded entity to what the borrower has stored. */
  #catchUp(
    live: LiveEntity,
    hold: LocalHold,
    { effect, state, transient, entries, origin, stamp }: NonNullable<Return["stored"]>,
  ): void {
    const { data } = hold;
    const findings = noFindings();
    const changes = advance(data.replica, state, findings, data.carries);
    advance(data.side, transient);
    const randomBefore = data.replica.random;
    data.replica.random = effect.random ?? randomBefore;
    if (entries.length > 0 && !data.indexes) throw new Error("it has an index that these rules lack");
    for (const entry of entries) data.indexes!.write(entry);
    hold.stage({ ...effect, participant: data, changes, sideChanges: [], randomBefore }, origin, stamp);
    hold.take();
    // The borrower sent that write at some time since the loan began.
    if (data.indexes) data.indexes.movedAt -= LOAN_MS;
    hold.finish("stored");
    if (data.indexes?.plan(changes, unguarded).length)
      throw new Error("its index entries are not up to date");
    // What older rules have added lacks the fields that they do not know.
    data.attendTo(findings);
    if (data.needsRepair) live.record({}, true);
  }
}
