/** A job's work on one entity, at the process that owns it. A visit may be repeated at any time. */
import type { Clock } from "../../../shared/clock.ts";
import { resolve, type Game } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { hasCode, isMetaroomError, MetaroomError, type ErrorData } from "../../../shared/errors.ts";
import { isTemporary } from "../../../shared/failures.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { CommandResult } from "../commands/request.ts";
import type { CommandRunner } from "../commands/runner.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { failureOf, mayPass } from "../delivery/back-off.ts";
import type { Response } from "../entity/once-table.ts";
import type { Directory } from "../hosting/directory.ts";
import { abilitiesOf } from "../support/abilities.ts";
import type { Log } from "../support/log.ts";
import { versionOf } from "../support/outline.ts";
import { awaitingDeploy, needFeature, type Peers } from "../support/peers.ts";
import type { Loss } from "../sync/notice.ts";
import { FOR_EVER, jobOfReceipt, type JobReceipts } from "./receipts.ts";
import type { Task } from "./records.ts";

export interface Visit extends Address, Task {
  readonly receipt: string;
  readonly creates?: boolean;
  /** The command must not start after this time, when its receipt may have been dropped. */
  readonly until: number;
}

/** `later` is a failure that may pass. */
export type Outcome =
  | { readonly status: "done" | "rejected" | "skipped"; readonly error?: undefined }
  | { readonly status: "later" | "failed"; readonly error: ErrorData };

export interface VisitorParts {
  readonly game: Game;
  readonly directory: Pick<Directory, "get" | "use">;
  readonly runner: CommandRunner;
  readonly peers: Peers;
  readonly receipts: JobReceipts;
  readonly clock: Clock;
  readonly log: Log;
}

export function outcomeOfError(error: unknown): Outcome {
  return { status: isTemporary(error) ? "later" : "failed", error: failureOf(error) };
}

function outcomeOf(result: CommandResult): Outcome {
  if (result.status === "confirmed") return { status: "done" };
  if (mayPass(result)) return { status: "later", error: failureOf(result.error) };
  const isAnswer = result.status === "rejected" && !isTemporary(result.error);
  return isAnswer ? { status: "rejected" } : outcomeOfError(result.error);
}

export class Visitor {
  readonly #parts: VisitorParts;
  #abilities: ReturnType<typeof abilitiesOf> | undefined;

  constructor(parts: VisitorParts) {
    this.#parts = parts;
  }

  async visit(visit: Visit): Promise<Outcome> {
    const { game, directory, log } = this.#parts;
    const wasLoaded = directory.get(idOf(visit)) !== undefined;
    let isMissing = false;
    try {
      const address = resolve(game, visit);
      this.#awaitRules(visit, versionOf(address.entity));
      isMissing = !visit.creates;
      return await directory.use(address, visit.creates ? SERVER : undefined, async (live, lifecycle) => {
        isMissing = false;
        const { data } = live;
        const { saveHistory } = data;
        // The history would otherwise take a second write when the entity leaves.
        data.saveHistory ||= !wasLoaded;
        const outcome = await this.#work(live, visit).finally(
          () => wasLoaded || (data.saveHistory = saveHistory),
        );
        if (!wasLoaded) await lifecycle.closeIfIdle();
        return outcome;
      });
    } catch (error) {
      if (isMissing && hasCode(error, "NOT_FOUND")) return { status: "skipped" };
      if (!isMetaroomError(error)) log.error({ err: error, entity: idOf(visit) }, "A job's visit failed");
      return outcomeOfError(error);
    }
  }

  /** Throws `UNAVAILABLE` if these rules are older than the job's, and sends the entity on to newer ones. */
  #awaitRules(visit: Visit, ownVersion: number): void {
    const { game, peers } = this.#parts;
    const { type, version, features = [] } = visit;
    const lacks = (feature: string): boolean =>
      !(this.#abilities ??= abilitiesOf(game, []))[type]!.features.includes(feature);
    if (version > ownVersion) peers.awaitVersion(visit, version);
    else if (features.some(lacks)) peers.sendOn(visit, needFeature(...features));
    else return;
    throw awaitingDeploy(visit);
  }

  async #work(live: LiveEntity, visit: Visit): Promise<Outcome> {
    if (visit.command === undefined) return live.observe(() => ({ status: "done" }));
    return new Promise((resolve, fail) => {
      const answer = (outcome: Outcome) => (lost?: Loss) => (lost ? fail(lost.reason) : resolve(outcome));
      const run = async (): Promise<void> => {
        const needless = await this.#parts.receipts.needless(live.data.once, visit.receipt);
        await live.startLocked(() => this.#run(live, visit, needless, answer));
      };
      live.jobs.add({ run, fail });
    });
  }

  #run(
    live: LiveEntity,
    { command, args, version, receipt, until }: Visit,
    needless: readonly string[],
    answer: (outcome: Outcome) => (lost?: Loss) => void,
  ): void | Promise<void> {
    const { runner, clock } = this.#parts;
    const { once } = live.data;
    const known = once.get(receipt, clock.now())?.[3];
    // It waits for the store like any answer, since the first visit may not be stored yet.
    if (known)
      return live.record({ done: answer({ status: "error" in known ? "rejected" : "done" }) }, false);
    if (clock.now() > until) throw new MetaroomError("UNAVAILABLE", "The job's command came too late.");
    for (const key of needless) once.table.set(key, undefined);
    if (!once.makeRoom(clock.now()))
      throw new MetaroomError("LIMIT_EXCEEDED", 'The entity has no room for another key of "once".');
    const source = { kind: "job", name: jobOfReceipt(receipt) } as const;
    const request = { id: receipt, command: command!, args, playerId: SERVER, source, version };
    return runner.run(live, {
      ...request,
      settle(result, notice) {
        const outcome = outcomeOf(result);
        notice.done = answer(outcome);
        if (outcome.error) return false;
        const response: Response = result.error ? { error: { code: result.error.code, message: "" } } : {};
        once.add(receipt, [FOR_EVER, "", 0, response]);
        live.exists = true;
        notice.request = request;
        return true;
      },
    });
  }
}
