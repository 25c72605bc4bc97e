/** Builds the parts of a session, lowest layer first, and hands each what it needs. */
import { systemClock, type Clock } from "../shared/clock.ts";
import type { Game } from "../shared/define/game.ts";
import { idOf } from "../shared/define/refs.ts";
import type { MetaroomError } from "../shared/errors.ts";
import { randomId } from "../shared/ids.ts";
import { PROTOCOL, type Update } from "../shared/protocol.ts";
import { Auth, type LoginOptions } from "./connection/auth.ts";
import type { ConnectionContext } from "./connection/context.ts";
import { simulatedNetwork } from "./connection/network.ts";
import { ServerClock } from "./connection/server-clock.ts";
import { onWake, wallLead } from "./connection/wake.ts";
import { EntityCopy } from "./prediction/entity-copy.ts";
import { OutboxBackup } from "./prediction/outbox-backup.ts";
import { Outbox } from "./prediction/outbox.ts";
import { Predictor } from "./prediction/predictor.ts";
import { bundledBuild, Rules } from "./prediction/rules.ts";
import { StoredCommands, type CommandStorage } from "./storage/stored-commands.ts";
import type { Arrival } from "./sync/advance.ts";
import { Backlog } from "./sync/backlog.ts";
import { createBatch } from "./sync/batch.ts";
import type { CommandContext } from "./sync/commands.ts";
import { Notifier } from "./sync/notifier.ts";
import type { QueryContext } from "./sync/queries.ts";
import { catchUp, reconcile } from "./sync/reconcile.ts";
import { deliverKept, type RecoveryContext } from "./sync/recover.ts";
import { Sender } from "./sync/sender.ts";
import { SessionStatus } from "./sync/status.ts";
import { Subscription } from "./sync/subscription.ts";
import { Subscriptions } from "./sync/subscriptions.ts";
import { chooseTransport, type TransportOptions } from "./transports/choose.ts";
import { Line } from "./transports/line.ts";

/** What the public `Session` and its handles are made from. */
export interface SessionParts {
  readonly rules: Rules;
  readonly notifier: Notifier;
  readonly status: SessionStatus;
  readonly subscriptions: Subscriptions;
  readonly commands: CommandContext;
  readonly queries: QueryContext;
  /** Undefined if the session has no storage. */
  readonly recovery: RecoveryContext | undefined;
}

/** Builds what it takes to log in. */
export function composeConnection(
  game: Game,
  options: TransportOptions &
    LoginOptions & { readonly clock?: Clock | undefined; readonly build?: string | undefined },
): ConnectionContext {
  const clock = options.clock ?? systemClock;
  const line = new Line(clock);
  const transport = chooseTransport(options, line);
  return {
    identity: { protocol: PROTOCOL, gameVersion: game.version, build: options.build ?? bundledBuild },
    transport,
    auth: new Auth(transport, game.name, options),
    clock,
    line,
    // A clock that is handed in is the only source of time, and never sleeps.
    serverClock: options.clock
      ? new ServerClock(() => clock.now())
      : new ServerClock(() => performance.now(), wallLead),
    network: simulatedNetwork(clock),
    onWake: (listener) => onWake((hasSlept) => (hasSlept && options.clock) || listener()),
  };
}

/** Builds the rest. Call it after the login, which gives the player's id. */
export function composeSession(
  game: Game,
  connectionContext: ConnectionContext,
  storage: CommandStorage | false | undefined,
  timeoutMs: number,
): SessionParts {
  const { auth, line, serverClock, network } = connectionContext;
  const { playerId } = auth;
  // The server numbers commands for each `client`, and each session is a new one.
  const client = randomId(2);
  const byId = new Map<string, Subscription>();
  network.onSwitch = () => [...byId.values()].forEach(({ connection }) => connection.restart());

  const notifier = new Notifier();
  const report = (error: MetaroomError): void => notifier.report(error);
  const stored = storage ? new StoredCommands(storage, game.name, playerId, auth.deployment) : undefined;
  const backup = stored && new OutboxBackup(stored, client, report);
  const rules = new Rules(game, connectionContext.identity.build);
  const predictor = new Predictor(rules, playerId, (address) => {
    const subscription = byId.get(idOf(address));
    return subscription?.isReady ? subscription.copy : undefined;
  });

  const status = new SessionStatus(byId, notifier.events);
  const sender = new Sender(byId, predictor);
  const applyBacklog = (): void => catchUp(reconcileContext);
  const backlog = new Backlog<Arrival>(line.clock, () => batch(applyBacklog));
  const reconcileContext = { predictor, rules, notifier, backlog };
  const applyUpdate = (subscription: Subscription, update: Update): void =>
    reconcile(reconcileContext, subscription, update);
  const batch = createBatch({ subscriptions: byId, notifier, status, sender, applyUpdate });
  const recovery = stored && { connectionContext, game, client, stored, status, timeoutMs, report };
  const subscriptions = new Subscriptions({
    byId,
    profileId: idOf({ type: game.profile.name, key: playerId }),
    line,
    predictor,
    notifier,
    status,
    batch,
    applyUpdate,
    applyBacklog,
    deliverKept: (id) => recovery && deliverKept(recovery, id),
    create: (entity, key, listener) =>
      new Subscription(new EntityCopy(entity, key), new Outbox(client, backup), connectionContext, listener),
  });

  return {
    rules,
    notifier,
    status,
    subscriptions,
    commands: { serverClock, predictor, notifier, batch },
    queries: { connectionContext, subscriptions: byId, predictor, status, timeoutMs },
    recovery,
  };
}
