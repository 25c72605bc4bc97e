/** A client's command from its number to its answer. */
import { hasAccess } from "../../../shared/define/access.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Effect, GameEvent } from "../../../shared/execute/types.ts";
import type { Answer, AnswerDetail, SentCommand } from "../../../shared/protocol.ts";
import { sees } from "../../../shared/state/hidden.ts";
import { packedArgsSize } from "../../../shared/value.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { Job } from "../commit/job-queue.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { errorForPlayer } from "./player-errors.ts";
import { stepOf, type Step } from "../sync/publisher.ts";
import type { Subscriber } from "../sync/subscriber.ts";
import { perform } from "./runner.ts";
import type { Task, Verdict } from "./request.ts";

/** A longer record is not worth its bytes; the delta carries the outcome anyway. */
const REPLAYED_REPLIES = 1000;

/** Whether a player sees all that came of a command: recorded values may have gone into any of it. */
function isAllVisible({ changes, events, messages, reminders }: Effect, playerId: string): boolean {
  return (
    messages.length + reminders.length === 0 &&
    events.every(({ to }) => to === undefined || to === playerId) &&
    changes.every(({ shape, audience }) => !shape.hides && sees(playerId, audience))
  );
}

export class ClientCommand implements Job, Task {
  readonly command: string;
  readonly args: Task["args"];
  argsBytes = 0;
  readonly playerId: string;
  readonly client: NonNullable<Task["client"]>;
  readonly #live: LiveEntity;
  readonly #subscriber: Subscriber;
  readonly #receivedAt: number;

  constructor(
    live: LiveEntity,
    subscriber: Subscriber,
    [seq, name, [args], time, before, after]: SentCommand,
  ) {
    this.command = name;
    this.args = args;
    this.playerId = subscriber.playerId;
    this.client = { cause: { client: subscriber.client, entityId: live.data.id, seq }, time, before, after };
    this.#live = live;
    this.#subscriber = subscriber;
    this.#receivedAt = live.runtime.onCommand ? performance.now() : 0;
  }

  run(): void | Promise<void> {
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
      const step = stepOf();
      const { message } = error as MetaroomError;
      return live.record(
        step,
        this.settle({ now: 0, error: new MetaroomError("INVALID_ARGS", message) }, step),
      );
    }
    return perform(live, this);
  }

  fail(error: unknown): void {
    this.#live.runtime.log.debug(
      { err: error, entity: this.#live.data.id },
      "A client's command did not run",
    );
    this.#subscriber.end(error);
  }

  settle(verdict: Verdict, step: Step): boolean {
    const { data, runtime } = this.#live;
    const origin = this.#subscriber;
    const { seq } = this.client.cause;
    const result = verdict.result === undefined ? ([] as const) : ([verdict.result] as const);
    const detail = this.#detail(verdict, step.events);
    const answer: Answer = detail ? [seq, result, detail] : [seq, result];
    origin.seq = seq;
    data.clients.record(origin.client, answer, origin.answered, data.revision + 1);
    const replay = this.#replay(verdict);
    step.origin = origin;
    step.answer = replay ? [seq, result, { ...detail, replay }] : answer;
    const { onCommand } = runtime;
    if (onCommand) {
      const outcome = !verdict.error
        ? "confirmed"
        : verdict.rejected
          ? "rejected"
          : verdict.error.code === "DESYNC"
            ? "desync"
            : "failed";
      step.done = (error) => error || onCommand(data.type, outcome, performance.now() - this.#receivedAt);
    }
    return true;
  }

  #detail(verdict: Verdict, raised: readonly GameEvent[] = []): AnswerDetail | undefined {
    const { error, writes, execution } = verdict;
    if (error)
      return { error: errorForPlayer(verdict, this.#live.runtime.development), ...(writes && { writes }) };
    const { participants } = execution!;
    if (participants.length === 1 && raised.length === 0) return undefined;
    const events = raised.filter(({ to }) => to === undefined || to === this.playerId);
    const others = (participants.slice(1) as EntityData[]).filter((other) => hasAccess(other, this.playerId));
    // Even an empty detail would tell that something happened out of the caller's sight.
    if (events.length + others.length === 0) return undefined;
    return {
      ...(events.length > 0 && { events: events.map(({ to: _to, ...event }) => event) }),
      ...(others.length > 0 && {
        revisions: Object.fromEntries(others.map(({ id, revision }) => [id, revision + 1])),
      }),
    };
  }

  /** The record goes only to the caller, and only if all that it explains is the caller's to see. */
  #replay({ error, execution, now }: Verdict): AnswerDetail["replay"] {
    const { entity, replica } = this.#live.data;
    if (error || execution?.status !== "done" || entity.commands[this.command]!.mode !== "server")
      return undefined;
    const { usedHidden, record, effects } = execution;
    if (usedHidden || effects.length > 1 || record.length > REPLAYED_REPLIES) return undefined;
    if (!isAllVisible(effects[0]!, this.playerId)) return undefined;
    return { now, record, hash: replica.hash(this.playerId) };
  }
}
