/** A client's command on the server: its number is checked, it is run once, and its answer is kept for a resend. */
import type { Clock } from "../../../shared/clock.ts";
import { hasAccess } from "../../../shared/define/access.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Effect, GameEvent } from "../../../shared/execute/types.ts";
import type { Answer, AnswerDetail, SentCommand } from "../../../shared/protocol.ts";
import { sees } from "../../../shared/state/hidden.ts";
import { packedArgsSize } from "../../../shared/value.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { Job } from "../commit/job-queue.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Log } from "../support/log.ts";
import type { Meter } from "../support/meter.ts";
import type { Rules } from "../support/rules.ts";
import { errorForPlayer } from "./player-errors.ts";
import type { Notice } from "../sync/notice.ts";
import type { Subscriber } from "../sync/subscriber.ts";
import type { CommandRunner } from "./runner.ts";
import type { CommandRequest, CommandResult } from "./request.ts";

export interface ClientCommandParts {
  readonly rules: Pick<Rules, "development">;
  readonly runner: CommandRunner;
  readonly clock: Clock;
  readonly log: Log;
  readonly meter: Meter;
}

/** A longer record is not worth its bytes; the delta carries the outcome anyway. */
const REPLAYED_REPLIES = 1000;

/** Whether a player sees all that came of a command: recorded values may have gone into any of it. */
function isAllVisible({ changes, events, outgoing, reminders }: Effect, playerId: string): boolean {
  return (
    outgoing.length + reminders.length === 0 &&
    events.every(({ to }) => to === undefined || to === playerId) &&
    changes.every(({ shape, audience }) => !shape.hides && sees(playerId, audience))
  );
}

/** A command that did not run changes nothing. After a desync, though, the client trusts nothing of its own state. */
function isForeseen(result: CommandResult): boolean {
  if (result.status !== "confirmed") return !result.writes;
  return result.wasPredicted && result.execution.participants.length === 1;
}

export class ClientCommand implements Job, CommandRequest {
  readonly command: string;
  readonly args: CommandRequest["args"];
  argsBytes = 0;
  readonly playerId: string;
  readonly version: number;
  readonly client: NonNullable<CommandRequest["client"]>;
  readonly #parts: ClientCommandParts;
  readonly #live: LiveEntity;
  readonly #subscriber: Subscriber;
  readonly #receivedAt: number;

  constructor(
    parts: ClientCommandParts,
    live: LiveEntity,
    subscriber: Subscriber,
    [seq, name, [args], time, before, after]: SentCommand,
  ) {
    this.command = name;
    this.args = args;
    this.playerId = subscriber.playerId;
    this.version = subscriber.version;
    const cause = { client: subscriber.client, entityId: live.data.id, seq };
    this.client = { cause, time, before, after, mayBeStale: subscriber.mayBeStale };
    this.#parts = parts;
    this.#live = live;
    this.#subscriber = subscriber;
    this.#receivedAt = parts.meter.command ? performance.now() : 0;
  }

  get id(): string {
    return `${this.#subscriber.client} ${this.client.cause.seq}`;
  }

  run(): void | Promise<void> {
    const { runner } = this.#parts;
    const live = this.#live;
    const origin = this.#subscriber;
    const { seq } = this.client.cause;
    // A connection may send commands and close while its successor's join waits. The successor resends them.
    if (origin.closed && live.publisher.of(this.playerId).some(({ client }) => client === origin.client))
      origin.cancelled = true;
    if (origin.cancelled) return;
    origin.seq = Math.max(origin.seq, live.data.clients.lastSeq(origin.client) ?? 0);
    if (seq <= origin.seq)
      return live.record({ origin, answer: live.data.clients.answerTo(origin.client, seq) }, false);
    if (seq > origin.seq + 1)
      throw new MetaroomError("BAD_MESSAGE", `Command ${seq} came where ${origin.seq + 1} was due.`);
    try {
      this.argsBytes = packedArgsSize(this.args);
    } catch (error) {
      return runner.refuse(live, this, new MetaroomError("INVALID_ARGS", (error as MetaroomError).message));
    }
    return runner.run(live, this);
  }

  fail(error: unknown): void {
    this.#parts.log.debug({ err: error, entity: this.#live.data.id }, "A client's command did not run");
    this.#subscriber.end(error);
  }

  settle(result: CommandResult, notice: Notice): boolean {
    const { data } = this.#live;
    const origin = this.#subscriber;
    const { seq } = this.client.cause;
    const given = result.status === "confirmed" ? result.execution.result : undefined;
    const value = given === undefined ? ([] as const) : ([given] as const);
    const detail = this.#detail(result, notice.events);
    const answer: Answer = detail ? [seq, value, detail] : [seq, value];
    origin.seq = seq;
    data.clients.record(origin.client, answer, origin.answered, data.revision + 1, this.#parts.clock.now());
    const replay = this.#replay(result);
    notice.origin = origin;
    notice.isForeseen = isForeseen(result);
    notice.answer = replay ? [seq, value, { ...detail, replay }] : answer;
    const { command: measure } = this.#parts.meter;
    if (measure) {
      const outcome = result.status === "refused" ? "failed" : result.status;
      notice.done = (lost) => lost || measure(data.type, outcome, performance.now() - this.#receivedAt);
    }
    return true;
  }

  #detail(result: CommandResult, raised: readonly GameEvent[] = []): AnswerDetail | undefined {
    const { writes } = result;
    if (result.status !== "confirmed") {
      return { error: errorForPlayer(result, this.#parts.rules.development), ...(writes && { writes }) };
    }
    const { participants } = result.execution;
    if (participants.length === 1 && raised.length === 0 && !writes) return undefined;
    const events = raised.filter(({ to }) => to === undefined || to === this.playerId);
    const others = (participants.slice(1) as EntityData[]).filter((other) => hasAccess(other, this.playerId));
    // Even an empty detail would tell that something happened out of the caller's sight.
    if (events.length + others.length === 0 && !writes) return undefined;
    return {
      ...(writes && { writes }),
      ...(events.length > 0 && { events: events.map(({ to: _to, ...event }) => event) }),
      ...(others.length > 0 && {
        revisions: Object.fromEntries(others.map(({ id, revision }) => [id, revision + 1])),
      }),
    };
  }

  /** The record goes only to the caller, and only if all that it explains is the caller's to see. */
  #replay(result: CommandResult): AnswerDetail["replay"] {
    const { entity, replica } = this.#live.data;
    if (result.status !== "confirmed" || entity.commands[this.command]?.mode !== "server") return undefined;
    const { usedHidden, record, effects } = result.execution;
    if (usedHidden || effects.length > 1 || record.length > REPLAYED_REPLIES) return undefined;
    if (!isAllVisible(effects[0]!, this.playerId)) return undefined;
    return { now: result.now, record, hash: replica.hash(this.playerId) };
  }
}
