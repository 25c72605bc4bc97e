import { MetaroomError } from "../../../shared/errors.ts";
import type { Order } from "../../../shared/execute/types.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { CommandRequest, FailedResult } from "../commands/request.ts";
import type { CommandRunner } from "../commands/runner.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Failure } from "../entity/delivery-tables.ts";
import { BannedError, type BanList } from "../support/bans.ts";
import { ErasedError, type Erasures } from "../support/erasures.ts";
import { failureOf } from "./back-off.ts";

/** The failure of a command that has been answered, and so is known not to have taken effect. */
export function failureOfResult({ status, error }: FailedResult): Failure {
  return failureOf(error, {
    certain: true,
    ...(status === "rejected" && { rejected: true }),
    ...(error instanceof ErasedError && { erased: true }),
    ...(error instanceof BannedError && error.until !== undefined && { bannedUntil: error.until }),
  });
}

/** What decides whether an order is from before an erasure. */
export interface Provenance {
  readonly madeAt: number;
  /** The player whose entity it is for, unless that entity has held the order itself. */
  readonly recipient?: string | undefined;
}

/** Runs the stored command of a message or reminder, unless a player whom it concerns is banned or was erased since. */
export class OrderRunner {
  readonly #runner: CommandRunner;
  readonly #bans: BanList;
  readonly #erasures: Erasures;
  /** The life of each loaded entity's player. An erasure unloads the entity, so it is read once. */
  readonly #lives = new WeakMap<LiveEntity, number>();

  constructor(runner: CommandRunner, bans: BanList, erasures: Erasures) {
    this.#runner = runner;
    this.#bans = bans;
    this.#erasures = erasures;
  }

  /** Call it from a job. It answers and fails as `CommandRunner.run` does. */
  run(
    live: LiveEntity,
    { name, args, by, version = 1 }: Order,
    asked: Pick<CommandRequest, "id" | "source" | "settle" | "isStillDue">,
    provenance: Provenance,
  ): void | Promise<void> {
    const request = { ...asked, command: name, args, playerId: by, version };
    const life = provenance.recipient === undefined ? 0 : (this.#lives.get(live) ?? Infinity);
    if (by === SERVER && provenance.madeAt >= life) return this.#runner.run(live, request);
    return this.#checkAndRun(live, request, provenance);
  }

  async #checkAndRun(
    live: LiveEntity,
    request: CommandRequest,
    { madeAt, recipient }: Provenance,
  ): Promise<void> {
    const [ofRecipient, ofSender] = await Promise.all([
      this.#erasures.lifeOf(recipient),
      this.#erasures.lifeOf(request.playerId),
    ]).catch((cause: unknown) => {
      throw new MetaroomError("UNAVAILABLE", "The store does not answer. Try again.", { cause });
    });
    if (recipient !== undefined) this.#lives.set(live, ofRecipient);
    await live.startLocked(() => {
      if (request.isStillDue?.() === false) return;
      const isVoid = madeAt < Math.max(ofRecipient, ofSender);
      const error = isVoid ? new ErasedError() : this.#bans.errorFor(request.playerId);
      return error ? this.#runner.refuse(live, request, error) : this.#runner.run(live, request);
    });
  }
}
