/** The load generator of one server: a process of its own, which the benchmark drives. */
import connectFour from "../../../games/connect-four/game.ts";
import { isMetaroomError } from "../../../shared/errors.ts";
import inventory from "../inventory.ts";
import { expose } from "../probe.ts";
import type { Audit, StoreAddress } from "./audit.ts";
import { dialBare } from "./bare-client.ts";
import { dialBoardgame } from "./boardgame-client.ts";
import { dialEcho } from "./echo-client.ts";
import { dialLean } from "./lean-client.ts";
import type { DialOptions, Player, Receipt } from "./player.ts";
import { dialRequest } from "./request-client.ts";
import { dialSdk, firstServer } from "./sdk-client.ts";
import {
  inTurns,
  press,
  rejoin,
  trickle,
  visit,
  type Pressure,
  type Trickle,
  type Visits,
} from "./workloads.ts";

const CLIENTS = {
  lean: dialLean,
  sdk: dialSdk,
  floor: dialBare,
  workerd: dialBare,
  echo: dialEcho,
  request: dialRequest,
  boardgame: dialBoardgame,
};
const WORKERS = 32;

export interface Client extends DialOptions {
  readonly kind: keyof typeof CLIENTS;
}

const [url, second] = process.argv.slice(2).map((address) => new URL(address));
const groups = new Map<string, Player[]>();
const receipts: Receipt[] = [];
const forgers: string[] = [];

const dial = (client: Client): Promise<Player> => CLIENTS[client.kind](url!, client, second);

async function leave(player: Pick<Player, "receipt" | "close" | "friend">): Promise<void> {
  if (player.receipt) receipts.push(player.receipt());
  await player.close();
  if (player.friend) await leave(player.friend);
}

const generator = {
  /** Brings new players online, under a name. */
  async open(group: string, client: Client, players: number): Promise<void> {
    const online: Player[] = [];
    groups.set(group, online);
    await visit(
      () => dial(client),
      { players, workers: WORKERS, games: [] },
      (player) => online.push(player),
    );
  },
  async close(group: string): Promise<void> {
    const players = groups.get(group)!;
    groups.delete(group);
    await inTurns(players.length, WORKERS, (index) => leave(players[index]!));
  },
  press: (group: string, pressure: Pressure) => press(groups.get(group)!, pressure),
  trickle: (group: string, pace: Trickle) => trickle(groups.get(group)!, pace),
  rejoin: (group: string) => rejoin(groups.get(group)!, WORKERS),
  setDown: (isDown: boolean) => void (firstServer.isDown = isDown),
  visit: (client: Client, visits: Visits) => visit(() => dial(client), visits, leave),

  /** Whether the server refuses a legal move that comes with a wrong hash. */
  async refusesForgery(client: Client): Promise<boolean> {
    const player = await dial({ ...client, forge: true });
    forgers.push(player.receipt!().playerId);
    const refusal = await player.play().catch((error: unknown) => error);
    return isMetaroomError(refusal) && refusal.code === "DESYNC";
  },
  async audit({ kind, items }: Client, address: StoreAddress): Promise<Audit> {
    // Not before now, so that the database drivers are no part of the heap that makes the load.
    const { audit, bareBooks, metaroomBooks, requestBooks } = await import("./audit.ts");
    if (CLIENTS[kind] === dialBare) return audit(bareBooks(url!), receipts);
    const open = kind === "request" ? requestBooks : metaroomBooks;
    return audit(await open(items ? inventory : connectFour, address), receipts, forgers);
  },
};

export type Generator = typeof generator;

expose(generator);
process.send!("ready");
