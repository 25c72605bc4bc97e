import { systemClock, type Clock } from "../../shared/clock.ts";
import type { Backend } from "../../shared/define/backend.ts";
import { resolve, type Game } from "../../shared/define/game.ts";
import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import { secureDraw } from "../../shared/ids.ts";
import { isRecord, packedArgsSize, type Json } from "../../shared/value.ts";
import type { Cluster } from "../cluster/cluster.ts";
import { soloCluster } from "../cluster/solo.ts";
import type { Store } from "../stores/store.ts";
import { bindBackend } from "./bind-backend.ts";
import { defineCalls, type Calls } from "./hosting/calls.ts";
import { Loans } from "./hosting/loans.ts";
import { Committer } from "./commit/committer.ts";
import { parseConfig, type Config } from "./support/config.ts";
import { Directory } from "./hosting/directory.ts";
import { Incidents } from "./commands/incidents.ts";
import { serverLimits } from "./support/limits.ts";
import type { Log } from "./support/log.ts";
import { RateLimiter } from "./support/rate-limiter.ts";
import { Router } from "./hosting/router.ts";
import { badMessage } from "./sync/client-messages.ts";
import { Subscriptions } from "./hosting/subscriptions.ts";
import { startWaker } from "./hosting/due-scanner.ts";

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
  readonly development?: boolean | undefined;
  readonly idleMs?: number | undefined;
  readonly serviceTimeoutMs?: number | undefined;
  /** The source of secret numbers and of new entities' seeds. Only tests replace it. */
  readonly draw?: (() => number) | undefined;
  /** False where all clients are in this process. */
  readonly rateLimits?: boolean | undefined;
}

export type CommandOutcome = "confirmed" | "rejected" | "desync" | "failed";

/** One game's entities on one process. It knows no socket and no Node API, so it also runs in a browser. */
export class Runtime {
  readonly game: Game;
  readonly store: Store;
  readonly log: Log;
  readonly services: object | undefined;
  readonly cluster: Cluster;
  readonly clock: Clock;
  readonly build: string;
  readonly development: boolean;
  readonly idleMs: number;
  readonly serviceTimeoutMs: number;
  readonly draw: () => number;
  readonly committer: Committer;
  readonly directory: Directory;
  readonly router: Router;
  readonly calls: Calls;
  readonly loans: Loans;
  readonly incidents: Incidents;
  readonly subscriptions: Subscriptions;
  /** Each banned player, with the reason that they are told. */
  readonly bans = new Map<string, string>();
  config: Config;
  stopping = false;
  /** Hears of each client's command when it is answered. */
  onCommand: ((type: string, outcome: CommandOutcome, ms: number) => void) | undefined;
  readonly #requests: RateLimiter | undefined;
  #stopWaker: (() => Promise<void>) | undefined;

  constructor(options: RuntimeOptions) {
    this.game = bindBackend(options.game, options.backend ?? {});
    this.store = options.store;
    this.log = options.log;
    this.services = options.backend?.services;
    this.config = options.config ?? parseConfig(this.game, undefined);
    this.cluster = options.cluster ?? soloCluster();
    this.clock = options.clock ?? systemClock;
    this.build = options.build ?? "";
    this.development = options.development ?? false;
    this.idleMs = options.idleMs ?? 5000;
    this.serviceTimeoutMs = options.serviceTimeoutMs ?? 5000;
    this.draw = options.draw ?? secureDraw;
    this.#requests = options.rateLimits === false ? undefined : new RateLimiter(serverLimits.requests);
    this.#checkTransactions();
    this.committer = new Committer(this.store, this.cluster, this.log, () => this.directory.size);
    this.directory = new Directory(this);
    this.router = new Router(this);
    this.calls = defineCalls(this);
    this.loans = new Loans(this);
    this.incidents = new Incidents(this);
    this.subscriptions = new Subscriptions(this);
  }

  /** Begins to wake entities for their reminders and messages. */
  start(): void {
    this.#stopWaker = startWaker(this);
  }

  /** Commands from now on see it. Predictions made with the old one are rebased, not called desyncs. */
  setConfig(config: Config): void {
    if (config.version.id === this.config.version.id) return;
    this.config = config;
    for (const live of this.directory.all())
      live.publisher.announce({ config: config.version }, live.confirmed, this.clock.now());
  }

  checkBan(playerId: string): void {
    const reason = this.bans.get(playerId);
    if (reason !== undefined) throw new MetaroomError("BANNED", `This player is banned. ${reason}`.trim());
  }

  /** Counts a join or a query against the player's rate, and throws if it is over. */
  admit(playerId: string): void {
    this.checkBan(playerId);
    if (this.#requests?.take(playerId) ?? true) return;
    throw new MetaroomError(
      "RATE_LIMITED",
      `Over ${serverLimits.requests.perSecond} joins and queries a second. Slow down.`,
    );
  }

  /** Answers a player's unchecked query. */
  async query(playerId: string, request: unknown): Promise<{ result?: Json | undefined }> {
    this.admit(playerId);
    if (!isRecord(request) || typeof request.name !== "string")
      throw badMessage("a query needs a type, a key and a name");
    const { type, key } = resolve(this.game, { type: request.type, key: request.key });
    packedArgsSize(request.args);
    const response = await this.calls.query({
      type,
      key,
      name: request.name,
      args: request.args as Json,
      playerId,
    });
    if ("error" in response) throw fromErrorData(response.error);
    return response;
  }

  /** Finishes the commands that have arrived, stores everything, and sends the clients elsewhere. */
  async stop(): Promise<void> {
    this.stopping = true;
    await this.cluster.drain();
    await Promise.all([this.#stopWaker?.(), this.directory.stop()]);
    await this.incidents.settled();
  }

  #checkTransactions(): void {
    if (this.store.transactions) return;
    for (const entity of this.game.entities.values()) {
      const command = Object.values(entity.commands).find(({ uses }) => uses);
      if (!command) continue;
      throw new MetaroomError(
        "START_FAILED",
        `Command "${command.name}" of "${entity.name}" changes several entities at once, which needs MongoDB's transactions, and this is a standalone server. Start mongod with --replSet and run rs.initiate(); one node is enough.`,
      );
    }
  }
}
