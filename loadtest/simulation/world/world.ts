/** Builds everything that takes part in an episode. */
import { serverEntity } from "../../../server/runtime/hosting/server-ref.ts";
import { idOf } from "../../../shared/define/refs.ts";
import type { Simulation } from "../core/simulation.ts";
import { accounts, TREASURY, type Target } from "../game/game.ts";
import { Ledger } from "../game/ledger.ts";
import type { Choice, Workload } from "../game/workload.ts";
import { Database } from "./database.ts";
import { Fleet } from "./fleet.ts";
import { Operator } from "./operator.ts";
import { Player, type Tab } from "./player.ts";
import { Provider } from "./provider.ts";

export interface Ban {
  readonly playerId: string;
  readonly from: number;
  until: number;
}

export class World implements Workload {
  readonly sim: Simulation;
  /** How long the faults go on. */
  readonly durationMs: number;
  readonly horizonMs: number;
  readonly ledger: Ledger;
  readonly database: Database;
  readonly provider: Provider;
  readonly fleet: Fleet;
  readonly operator: Operator;
  readonly players: readonly Player[];
  readonly crowd: Player[] = [];
  readonly targets: readonly Target[];
  readonly bans: Ban[] = [];

  constructor(sim: Simulation, durationMs: number) {
    const { random } = sim;
    this.sim = sim;
    this.durationMs = durationMs;
    this.horizonMs = Math.min(durationMs / 2, 60_000);
    this.ledger = new Ledger(sim);
    this.database = new Database(sim);
    this.provider = new Provider(sim);
    this.fleet = new Fleet(sim, this.database, {
      size: random.pick([1, 2, 2, 3, 3]),
      backend: this.provider.backend(random.pick([2, 4, 10])),
      idleMs: random.pick([50, 1000, 5000]),
    });
    this.operator = new Operator(sim, this.fleet);
    const shared: Target = { type: "guild", key: "guild" };
    this.players = Array.from(
      { length: random.int(3, 8) },
      (_, index) =>
        new Player(this, { id: `p${index}`, shared, hasStorage: random.chance(0.75), isSteady: false }),
    );
    const vaults = [TREASURY, "v1", "v2"].map((key): Target => ({ type: "vault", key }));
    this.targets = [
      ...this.players.map(({ id }): Target => ({ type: "profile", key: id })),
      shared,
      ...vaults,
    ];
  }

  tabs(players: readonly Player[] = [...this.players, ...this.crowd]): Tab[] {
    return players.flatMap((player) => [...player.tabs]);
  }

  /** Calls a command as server code does, on any process. */
  callFromServer(target: Target, [name, argsFor]: Choice): void {
    this.fleet.onAny(({ host, runtime }) => {
      const { commands } = serverEntity(runtime, accounts[target.type].ref(target.key));
      this.ledger.call({ host }, idOf(target), commands, name, argsFor);
    });
  }
}
