/** Builds the runtime's parts and hands each what it needs. `docs/contributing/architecture.md` shows their layers. */
import { systemClock, type Clock } from "../../shared/clock.ts";
import type { Backend } from "../../shared/define/backend.ts";
import type { Game } from "../../shared/define/game.ts";
import { INDEX_QUERY } from "../../shared/define/indexes.ts";
import { idOf } from "../../shared/define/refs.ts";
import type { GameServer } from "../../shared/define/server.ts";
import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { secureDraw, SERVER } from "../../shared/ids.ts";
import { isRecord, type Json } from "../../shared/value.ts";
import type { Cluster } from "../cluster/cluster.ts";
import { soloCluster } from "../cluster/solo.ts";
import type { Store } from "../stores/store.ts";
import { bindBackend } from "./bind-backend.ts";
import { updateCall } from "./commands/deploys.ts";
import { Hooks } from "./commands/hooks.ts";
import { Incidents } from "./commands/incidents.ts";
import { Indexing } from "./commands/indexing.ts";
import { RefusedWrites } from "./commands/refused-writes.ts";
import { CommandRunner } from "./commands/runner.ts";
import { LocalHold } from "./commands/transaction.ts";
import { Committer } from "./commit/committer.ts";
import { ActionRunner } from "./delivery/action-runner.ts";
import { DeadLetters } from "./delivery/dead-letters.ts";
import { MessageReceiver } from "./delivery/message-receiver.ts";
import { OrderRunner } from "./delivery/order-runner.ts";
import { clearTraces, type TracesRequest } from "./erasing/clear-traces.ts";
import { eraseEntity, type EraseRequest } from "./erasing/erase-entity.ts";
import { Eraser } from "./erasing/eraser.ts";
import { LastStates } from "./erasing/last-states.ts";
import { Admission } from "./hosting/admission.ts";
import { defineCalls, type Calls } from "./hosting/calls.ts";
import { Backups } from "./hosting/backups.ts";
import { Directory } from "./hosting/directory.ts";
import { DueScanner } from "./hosting/due-scanner.ts";
import { EditWatcher } from "./hosting/edit-watcher.ts";
import { Loans } from "./hosting/loans.ts";
import { Presence } from "./hosting/presence.ts";
import { Router } from "./hosting/router.ts";
import { serverEntity } from "./hosting/server-ref.ts";
import { Subscriptions } from "./hosting/subscriptions.ts";
import { Claims } from "./indexes/claims.ts";
import { Indexes } from "./indexes/indexes.ts";
import { JobService } from "./jobs/job-service.ts";
import { functionNames } from "./support/backend-functions.ts";
import { BanList } from "./support/bans.ts";
import { parseConfig, type Config } from "./support/config.ts";
import { EpochList } from "./support/epochs.ts";
import { Erasures } from "./support/erasures.ts";
import { checkOldestVersion } from "./support/game-version.ts";
import { unguarded, type Guard } from "./support/guard.ts";
import { serverLimits } from "./support/limits.ts";
import type { Log } from "./support/log.ts";
import type { Meter } from "./support/meter.ts";
import { Peers } from "./support/peers.ts";
import type { Rules } from "./support/rules.ts";
import { warnOfUnextended } from "./support/unextended.ts";
import { SilenceWatch } from "./sync/silence.ts";

export interface RuntimeOptions {
  readonly game: Game;
  readonly store: Store;
  readonly log: Log;
  readonly backend?: Backend | undefined;
  readonly config?: Config | undefined;
  readonly cluster?: Cluster | undefined;
  readonly clock?: Clock | undefined;
  /** Changes with the source of the rules. */
  readonly build?: string | undefined;
  /** The rules may have changed although `build` has not. */
  readonly isBuildWeak?: boolean | undefined;
  /** The store has been run by other rules before. */
  readonly redeployed?: boolean | undefined;
  readonly development?: boolean | undefined;
  /** What a developer may delete for a fresh start. */
  readonly disposableData?: string | undefined;
  readonly idleMs?: number | undefined;
  readonly serviceTimeoutMs?: number | undefined;
  readonly silenceTimeoutMs?: number | undefined;
  /** The source of secret numbers and of new entities' seeds. Only tests replace it. */
  readonly draw?: (() => number) | undefined;
  /** Stops handlers that never return. Without it, one blocks the process. */
  readonly guard?: Guard | undefined;
  /** How many entries of an index are counted as one block. Only tests change it. */
  readonly rankBlockSize?: number | undefined;
  /** False where all clients are in this process. */
  readonly rateLimits?: boolean | undefined;
}

/** One game's entities on one process. It knows no socket and no Node API, so it also runs in a browser. */
export class Runtime {
  readonly game: Game;
  readonly rules: Rules;
  readonly store: Store;
  readonly log: Log;
  readonly cluster: Cluster;
  readonly clock: Clock;
  readonly meter: Meter = {};
  readonly bans: BanList;
  readonly epochs = new EpochList();
  readonly committer: Committer;
  readonly incidents: Incidents;
  readonly erasures: Erasures;
  readonly eraser: Eraser;
  /** Erases one entity, on whichever process owns it. */
  readonly eraseEntity: (request: EraseRequest) => Promise<null>;
  readonly deadLetters: DeadLetters;
  readonly backups: Backups;
  readonly indexes: Indexes;
  readonly directory: Directory;
  readonly router: Router;
  readonly calls: Calls;
  readonly admission: Admission;
  readonly subscriptions: Subscriptions;
  readonly jobs: JobService;
  /** What the functions of the backend get as `server`. */
  readonly server: GameServer;
  stopping = false;
  readonly #presence: Presence | undefined;
  readonly #scanner: DueScanner;
  readonly #edits: EditWatcher | undefined;
  /** Absent on a single process. */
  readonly #peers: Peers | undefined;

  constructor(options: RuntimeOptions) {
    const {
      store,
      log,
      backend = {},
      cluster = soloCluster(),
      clock = systemClock,
      draw = secureDraw,
    } = options;
    const {
      build = "",
      isBuildWeak = false,
      redeployed = false,
      development = false,
      disposableData,
      idleMs = 5000,
      serviceTimeoutMs = 5000,
      silenceTimeoutMs = 15_000,
      guard = unguarded,
      rateLimits = true,
    } = options;
    const { meter, epochs } = this;
    const bans = (this.bans = new BanList(clock));
    const game = bindBackend(options.game, backend, guard, (address, error, playerId) =>
      incidents.fault(address, "@access", error, playerId),
    );
    const config = options.config ?? parseConfig(game, undefined);
    const rules = { game, build, isBuildWeak, redeployed, development, disposableData, guard, config };
    warnOfUnextended(options.game, log);
    checkOldestVersion(game);
    checkTransactions(game, store);

    // From the lowest layer up. Where a lower part needs a higher one, it is handed a function that it
    // calls later, and so never learns of the layer above.
    const committer = new Committer({ store, cluster, log, meter, countLoaded: () => directory.size });
    const peers = new Peers({
      game,
      actions: functionNames(backend.actions),
      cluster,
      clock,
      log,
      handOver: (id, heir) => directory.handOver(id, heir),
    });
    const erasures = new Erasures(store, game);
    const backups = new Backups({ game, erasures, store, committer, clock, log });
    const incidents: Incidents = new Incidents({ rules, store, clock, log, meter });
    const refusedWrites = new RefusedWrites(incidents, clock);
    const indexes = new Indexes({
      game,
      store,
      cluster: options.cluster,
      blockSize: options.rankBlockSize,
      clock,
      log,
      guard,
      fault: (...fault) => incidents.fault(...fault),
      allHave: (type, feature) => peers.allHave(type, feature),
      refresh: (id, type, feature) => this.jobs.refresh(game.entities.get(type)!, { id }, [feature]),
    });
    const indexing = new Indexing({
      claims: new Claims({ store, cluster, clock, log }),
      incidents,
      guard,
      clock,
    });
    const actions = new ActionRunner(backend.actions, backend.actionLimits, clock);
    const runner: CommandRunner = new CommandRunner({
      rules,
      clock,
      log,
      incidents,
      refusedWrites,
      indexing,
      peers,
      authority: {
        now: () => clock.now(),
        checkAction: (path) => actions.check(path),
        checkBan: (playerId) => bans.check(playerId),
        update: (order) => ({
          ...order,
          ...updateCall(game.entities.get(order.type)!, order, order.version ?? 1, guard),
        }),
      },
      replies: {
        services: backend.services,
        clock,
        draw,
        serviceTimeoutMs,
        read: (request) => calls.read(request),
        readIndex: (type, args, playerId) => indexes.readForHandler(type, args, playerId),
      },
      transactions: {
        game,
        committer,
        prepare: (address) => calls.prepare(address),
        hold: async (address) =>
          (await router.isHere(address))
            ? directory.use(address, SERVER, (live) => LocalHold.take(live, true))
            : loans.borrow(address),
      },
    });
    const hooks = new Hooks(runner, clock, log);
    const orders = new OrderRunner(runner, bans, erasures);
    const deadLetters = new DeadLetters({
      game,
      store,
      committer,
      erasures,
      hasEraseHook: backend.onErase !== undefined,
      clock,
      log,
      meter,
    });
    const receiver = new MessageReceiver({
      game,
      store,
      orders,
      clock,
      log,
      isLoaded: (address) => directory.get(idOf(address)) !== undefined,
      use: (address, creator, work) => directory.use(address, creator, work),
    });
    const offer: Calls["deliver"] = (offer) => calls.deliver(offer);
    const directory: Directory = new Directory({
      rules,
      cluster,
      store,
      erasures,
      backups,
      indexing,
      peers,
      log,
      draw,
      entitiesPerDay: backend.entitiesPerDay ?? serverLimits.entitiesPerDay,
      lifecycle: {
        dispatcher: { rules, actions, peers, deadLetters, erasures, incidents, clock, log, meter, offer },
        live: { committer, refusedWrites, ranks: indexes.ranks, clock, log },
        reminders: { orders, clock, log, meter },
        runner,
        hooks,
        incidents,
        clock,
        idleMs,
      },
    });
    const router = new Router(cluster, directory, peers, () => this.stopping);
    const calls: Calls = defineCalls({
      rules,
      router,
      directory,
      runner,
      receiver,
      deadLetters,
      backups,
      peers,
      store,
      clock,
      log,
    });
    const loans = new Loans({ game, cluster, router, directory, peers, clock, log });
    const silence = new SilenceWatch(clock, silenceTimeoutMs);
    const subscription = { commands: { rules, runner, clock, log, meter }, incidents, clock, silence };
    const presence = Presence.ifDeclared({
      rules,
      cluster: options.cluster,
      incidents,
      clock,
      log,
      rateLimits,
    });
    this.subscriptions = new Subscriptions({
      rules,
      directory,
      peers,
      hooks,
      bans,
      epochs,
      presence,
      subscription,
    });
    this.admission = new Admission(game, bans, peers, rateLimits);
    this.#scanner = new DueScanner({ store, clock, log, directory, wake: calls.wake });
    this.jobs = new JobService({
      game,
      indexes,
      schedules: backend.schedules,
      store,
      cluster,
      router,
      directory,
      runner,
      peers,
      clock,
      log,
    });
    this.#edits = store.edits && new EditWatcher({ edits: store.edits, directory, clock, log });
    this.server = {
      entity: (ref, options) => serverEntity(this, ref, options),
      erasePlayer: async (playerId) => void (await this.eraser.erase(playerId)),
      index: (entity, name, scope) => this.indexes.open(entity, name, scope),
      jobs: this.jobs.api,
    };
    const lastStates = new LastStates({ game, store, clock, log });
    const stored = {
      game,
      store,
      committer,
      directory,
      deadLetters,
      backups,
      lastStates,
      ranks: indexes.ranks,
      clock,
    };
    this.eraseEntity = router.define("admin.erase", (request: EraseRequest) => eraseEntity(stored, request));
    this.eraser = new Eraser({
      ...stored,
      eraseEntity: this.eraseEntity,
      clearTraces: router.define("erasure.traces", (request: TracesRequest) => clearTraces(stored, request)),
      onErase: backend.onErase,
      server: this.server,
      subscriptions: this.subscriptions,
      isClustered: options.cluster !== undefined,
      erasures,
      bans,
      incidents,
      calls,
      cluster,
      router,
      log,
    });

    this.game = game;
    this.rules = rules;
    this.store = store;
    this.log = log;
    this.cluster = cluster;
    this.clock = clock;
    this.committer = committer;
    this.incidents = incidents;
    this.erasures = erasures;
    this.deadLetters = deadLetters;
    this.backups = backups;
    this.#presence = presence;
    this.#peers = options.cluster && peers;
    this.indexes = indexes;
    this.directory = directory;
    this.router = router;
    this.calls = calls;
  }

  /** Meets the other processes, and begins to wake entities for their reminders and messages. */
  async start(): Promise<void> {
    if (this.#peers) await this.#peers.start();
    await this.indexes.filling.start();
    if (this.stopping) return;
    this.#presence?.start();
    this.backups.start();
    this.#scanner.start();
    this.#edits?.start();
    this.jobs.start();
    await this.eraser.start();
  }

  /** Commands from now on see this config. Predictions made with the old one are rebased, not called desyncs. */
  setConfig(config: Config): void {
    if (config.version.id === this.rules.config.version.id) return;
    this.rules.config = config;
    for (const live of this.directory.all())
      live.publisher.announce({ config: config.version }, live.confirmed, this.clock.now());
  }

  /** Answers a player's unchecked query. */
  async query(playerId: string, body: unknown): Promise<{ result?: Json | undefined }> {
    if (isRecord(body) && body.name === INDEX_QUERY) {
      const admit = (cost: number): void => this.admission.admit(playerId, cost);
      return { result: await this.indexes.readForPlayer(playerId, body.type, body.args, admit) };
    }
    const response = await this.calls.query(this.admission.admitQuery(playerId, body));
    if ("error" in response) throw fromErrorData(response.error);
    return response;
  }

  /** Finishes the commands that have arrived, stores everything, and sends the clients elsewhere. */
  async stop(): Promise<void> {
    this.stopping = true;
    this.#presence?.stop();
    this.backups.stop();
    this.#edits?.stop();
    this.#peers?.stop();
    const erasing = this.eraser.stop();
    const jobsStopped = this.jobs.stop();
    await this.cluster.drain();
    await Promise.all([erasing, this.#scanner.stop(), this.directory.stop(), jobsStopped]);
    await this.indexes.stop();
    await this.incidents.settled();
  }
}

function checkTransactions(game: Game, store: Store): void {
  if (store.transactions) return;
  for (const entity of game.entities.values()) {
    const command = Object.values(entity.commands).find(({ uses }) => uses);
    if (!command) continue;
    throw new MetaroomError(
      "START_FAILED",
      `Command "${command.name}" of "${entity.name}" changes several entities at once, which needs MongoDB's transactions, and this is a standalone server. Start mongod with --replSet and run rs.initiate(); one node is enough.`,
    );
  }
}
