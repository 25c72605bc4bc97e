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

/** Runs the stored command of a message or reminder, if whoever lent it their rights still has them. */
export class OrderRunner {
  readonly #runner: CommandRunner;
  readonly #bans: BanList;
  readonly #erasures: Erasures;

  constructor(runner: CommandRunner, bans: BanList, erasures: Erasures) {
    this.#runner = runner;
    this.#bans = bans;
    this.#erasures = erasures;
  }

  /** Call it from a job. It answers and fails as `CommandRunner.run` does. */
  run(
    live: LiveEntity,
    { name, args, by, version = 1 }: Order,
    source: Pick<CommandRequest, "id" | "settle" | "isStillDue">,
  ): void | Promise<void> {
    const request = { ...source, command: name, args, playerId: by, version };
    return by === SERVER ? this.#runner.run(live, request) : this.#runForPlayer(live, request);
  }

  async #runForPlayer(live: LiveEntity, request: CommandRequest): Promise<void> {
    const isErased = await this.#erasures.has(request.playerId).catch((cause: unknown) => {
      throw new MetaroomError("UNAVAILABLE", "The store does not answer. Try again.", { cause });
    });
    await live.startLocked(() => {
      if (request.isStillDue?.() === false) return;
      const error = isErased ? new ErasedError() : this.#bans.errorFor(request.playerId);
      return error ? this.#runner.refuse(live, request, error) : this.#runner.run(live, request);
    });
  }
}
