/** What may be asked of an entity without subscribing to it, from any process. */
import { accessByKey, forbidden, hasAccess, unknownCommand } from "../../../shared/define/access.ts";
import { resolve } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError, toErrorData } from "../../../shared/errors.ts";
import { randomId, SERVER } from "../../../shared/ids.ts";
import { limits } from "../../../shared/limits.ts";
import { pack, type Json } from "../../../shared/value.ts";
import type { Store } from "../../stores/store.ts";
import { errorForPlayer, loadErrorForPlayer } from "../commands/player-errors.ts";
import type { ReadReply, ReadRequest } from "../commands/replies.ts";
import { resultOfFailure } from "../commands/request.ts";
import { runCall, type CallParts, type Once } from "../commands/server-call.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { parseLetterId, type DeadLetters, type Decision } from "../delivery/dead-letters.ts";
import { LETTER_TYPE, letterAt } from "../delivery/letter.ts";
import type { MessageReceiver } from "../delivery/message-receiver.ts";
import type { Offer, OfferReply } from "../delivery/offer.ts";
import type { CommandSource } from "../entity/history.ts";
import type { Response } from "../entity/once-table.ts";
import { ownerOf } from "../support/owner.ts";
import { needFeature, type Asker, type Peers } from "../support/peers.ts";
import type { Backups } from "./backups.ts";
import type { Rules } from "../support/rules.ts";
import type { Loss } from "../sync/notice.ts";
import type { Directory } from "./directory.ts";
import type { Router } from "./router.ts";

export interface Request extends Address {
  readonly name: string;
  readonly args?: Json | undefined;
  readonly playerId: string;
  /** These two are for a command only. */
  readonly once?: Once | undefined;
  readonly source?: CommandSource | undefined;
}

export type { Response };

export interface Calls {
  /** Runs a command and answers once it is stored. It is tried again only if it surely was not: see `OUTCOME_UNKNOWN`. */
  command(request: Request): Promise<Response>;
  query(request: Request): Promise<Response>;
  /** The whole stored state, packed. It is marked `hidden` if `playerId` may not see all of it. */
  read(request: ReadRequest): Promise<ReadReply>;
  deliver(offer: Offer): Promise<OfferReply[]>;
  /** Runs a dead letter again, or discards it. Either can be done once. */
  decide(letterId: string, decision: Decision): Promise<null>;
  /** Puts the backup of this id into its entity. */
  restore(backup: Address & { readonly id: string }): Promise<void>;
  /** Loads the entity, which then attends to its reminders and messages. */
  wake(address: Address): Promise<null>;
  /** Loads the entity, or sets up a new one, which is not stored for that. */
  prepare(address: Address): Promise<null>;
}

export interface CallsParts extends CallParts {
  readonly rules: Rules;
  readonly router: Router;
  readonly directory: Directory;
  readonly receiver: MessageReceiver;
  readonly deadLetters: DeadLetters;
  readonly backups: Backups;
  readonly peers: Peers;
  readonly store: Pick<Store, "load">;
}

/** A command, with an id that stays the same when the router tries it again, and its caller's version of the entity. */
type Identified = Request & { readonly id: string; readonly version: number };

/** Whether a lost write is known not to be stored: an operator's edit has moved the revision and left the writer. */
async function wasNotStored(
  store: CallsParts["store"],
  { data }: LiveEntity,
  { base }: Loss,
): Promise<boolean> {
  if (!base) return true;
  const stored = await store.load({ type: data.type, key: data.key }).catch(() => undefined);
  return stored !== undefined && stored.writer === base.writer && stored.revision > base.revision;
}

function command(
  parts: CallsParts,
  live: LiveEntity,
  { id, name, args, playerId, source, version, once }: Identified,
): Promise<Response> {
  return new Promise((answer, fail) => {
    const failAfter = async (lost: Loss): Promise<void> => {
      const remedy = once ? "Repeat the call with the same key." : "Read the entity to find out.";
      const unknown = new MetaroomError(
        "OUTCOME_UNKNOWN",
        `"${name}" may or may not have been stored. ${remedy}`,
      );
      fail((await wasNotStored(parts.store, live, lost)) ? lost.reason : unknown);
    };
    const done = (response: Response, lost?: Loss): void => (lost ? void failAfter(lost) : answer(response));
    const isOwned = ownerOf(parts.rules.game, live.data) !== undefined;
    const call = { id, command: name, args, playerId, source, version, once, isOwned, done };
    live.jobs.add({ run: () => runCall(parts, live, call), fail });
  });
}

async function query({ rules, directory, runner, peers }: CallsParts, request: Request): Promise<Response> {
  const { name, args, playerId } = request;
  const address = resolve(rules.game, request);
  const { entity, key } = address;
  const asked = entity.queries[name];
  if (!asked) peers.sendOn(address, needFeature(`query ${name}`));
  if (!asked) throw unknownCommand(entity, name, "query");
  if (!asked.open && accessByKey(entity, key, playerId) === false) throw forbidden(entity, key);
  const answer = ({ data }: LiveEntity): Response => {
    if (!asked.open && !hasAccess(data, playerId)) throw forbidden(entity, key);
    const execution = runner.evaluate(data, `@query.${name}`, asked, args, playerId);
    if (execution.status !== "failed")
      return { result: execution.status === "done" ? execution.result : undefined };
    const { error } = execution;
    if (playerId === SERVER) return { error: toErrorData(error) };
    const isOutsider = !hasAccess(data, playerId) && error.code !== "INVALID_ARGS";
    const result = resultOfFailure(
      { ...execution, usedHidden: execution.usedHidden || isOutsider },
      data.time,
    );
    return { error: errorForPlayer(result, rules.development) };
  };
  // An entity that anyone may create answers from its initial state, and is not stored for that.
  // One with `init` does not: a player could ask until they liked its draw, and only then subscribe.
  const creator = entity.options.createdBy === "server" || entity.options.init ? undefined : SERVER;
  try {
    return await directory.use(address, creator, (live) => live.observe(() => answer(live)));
  } catch (error) {
    throw playerId === SERVER ? error : loadErrorForPlayer(error, address, playerId);
  }
}

async function read(
  { rules: { game }, directory, peers }: CallsParts,
  request: ReadRequest & { asker: Asker },
): Promise<ReadReply> {
  peers.admit(request, request.asker);
  const copy = ({ data }: LiveEntity): ReadReply => {
    const value = pack(data.replica.state, "The state", limits.stateBytes * 2);
    return data.entity.shape.hides || !hasAccess(data, request.playerId)
      ? { value, hidden: true }
      : { value };
  };
  try {
    return await directory.look(resolve(game, request), (live) => live.observe(() => copy(live)));
  } catch (error) {
    if (hasCode(error, "NOT_FOUND")) return { hidden: true };
    throw error;
  }
}

export function defineCalls(parts: CallsParts): Calls {
  const { router, directory, receiver, deadLetters, backups, peers } = parts;
  const { game } = parts.rules;
  const runHere = async (request: Identified): Promise<Response> =>
    directory.use(resolve(game, request), request.playerId, (live) => command(parts, live, request));
  const runCommand = router.define("command", runHere, { once: true });
  // Under a name of its own, a process of an earlier release refuses the call. It would otherwise ignore the key.
  const runOnce = router.define("commandOnce", runHere, { once: true });
  const decide = router.define(
    "decide",
    ({ key, id, decision }: Address & { id: string; decision: Decision }) =>
      directory
        .use(letterAt(key as string), undefined, (live) => deadLetters.decide(live, id, decision))
        .then(() => null),
    { once: true },
  );
  const readAs = router.define("read", (request: ReadRequest & { asker: Asker }) => read(parts, request));
  return {
    command: (request) =>
      (request.once ? runOnce : runCommand)({
        ...request,
        id: randomId(),
        version: peers.asker(request.type).version,
      }),
    restore: router.define(
      "restore",
      (backup: Address & { id: string }) =>
        directory.whileUnloaded(idOf(backup), () => backups.restore(backup.id)),
      { once: true },
    ),
    decide: async (id, decision) => decide({ ...parseLetterId(id).address, id, decision }),
    query: router.define("query", (request: Request) => query(parts, request)),
    read: (request) => readAs({ ...request, asker: peers.asker(request.type) }),
    // The sender has its own back-off. A try from here might arrive after it has withdrawn the message.
    deliver: router.define("deliver", (offer: Offer) => receiver.receive(offer), { retryMs: [] }),
    prepare: router.define("prepare", async (address: Address) =>
      directory.use(resolve(game, address), SERVER, () => null),
    ),
    wake: router.define("wake", async (address: Address) =>
      directory.use(
        address.type === LETTER_TYPE ? letterAt(address.key as string) : resolve(game, address),
        undefined,
        () => null,
      ),
    ),
  };
}
