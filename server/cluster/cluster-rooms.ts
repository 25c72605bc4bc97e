import { setTimeout as sleep } from "node:timers/promises";
import { matchMaker, type IRoomCache, type SortOptions } from "@colyseus/core";
import type { Json } from "../../shared/value.ts";
import type { Cluster } from "./cluster.ts";
import { RoomIndex, select, type Conditions } from "./room-index.ts";

/** Two processes that want one room id both step back, each for a random part of this. */
const STEP_BACK_MS = 100;

interface Search {
  readonly conditions: Conditions;
  readonly sort?: SortOptions | undefined;
  readonly limit?: number;
  readonly roomIds?: string[];
}

export interface RoomTypes {
  isEntityType(roomName: string): boolean;
  /** Whether this process would make such a room now. */
  canCreate(roomName: string): boolean;
}

type Peers = Pick<Cluster, "serve" | "requestAll"> & { settled(): Promise<void> };

/** Undoes what JSON does to a date and to `Infinity`. */
const revive = (room: IRoomCache): IRoomCache => ({
  ...room,
  maxClients: room.maxClients ?? Infinity,
  createdAt: new Date(room.createdAt!),
});

/**
 * The matchmaker driver of a cluster, through which a studio's own rooms are found on any process. A listing
 * stays with its room, and a search asks each live process. So Redis holds none that could outlive its process,
 * go missing in a failover or need a write at each join. Entities' rooms are found by key, and never searched for.
 */
export class ClusterRooms extends RoomIndex {
  readonly #peers: Peers;
  /** The ids of rooms that are about to be listed here, if no other process has them. */
  readonly #wanted = new Set<string>();

  constructor({ isEntityType, canCreate }: RoomTypes, peers: Peers) {
    super(isEntityType);
    this.#peers = peers;
    peers.serve("rooms.offer", async (roomName) =>
      canCreate(String(roomName)) ? [[matchMaker.processId, this.studioRooms.size]] : [],
    );
    peers.serve(
      "rooms.search",
      async (search) => this.#search(search as unknown as Search) as unknown as Json,
    );
    peers.serve("rooms.holds", async (params) => {
      const [roomId, asker] = params as [string, string];
      if (asker === matchMaker.processId) return null;
      return this.studioRooms.has(roomId) ? "listed" : this.#wanted.has(roomId) ? "wanted" : null;
    });
  }

  /**
   * The process for a new room: of those that can make it, the one with the fewest of the studio's rooms. Colyseus's
   * own choice could be a process that is stopping, or that lacks this kind of room during a deploy.
   */
  async place(roomName: string): Promise<string> {
    const offers = (await this.#peers.requestAll("rooms.offer", roomName)).flat() as [string, number][];
    return offers.sort((a, b) => a[1] - b[1])[0]?.[0] ?? matchMaker.processId;
  }

  override async query(conditions: Conditions, sort?: SortOptions): Promise<IRoomCache[]> {
    const others = await this.#elsewhere({ conditions });
    return select([...this.here(conditions), ...others], conditions, sort);
  }

  override async findOne(conditions: Conditions, sort?: SortOptions): Promise<IRoomCache> {
    const others = await this.#elsewhere({ conditions, sort, limit: 1 });
    // Among equals the oldest comes first, so that all processes fill the same room.
    const rooms = [...this.here(conditions), ...others].sort((a, b) => +a.createdAt! - +b.createdAt!);
    return select(rooms, conditions, sort)[0]!;
  }

  override async findByIds(roomIds: string[]): Promise<Map<string, IRoomCache>> {
    const found = await super.findByIds(roomIds);
    const missing = roomIds.filter((roomId) => !found.has(roomId));
    if (missing.length === 0) return found;
    for (const room of await this.#elsewhere({ conditions: {}, roomIds: missing }))
      found.set(room.roomId, room);
    return found;
  }

  /** A room may choose its own id. Each process says that it wants one before it asks, so at most one gets it. */
  override async insert(room: IRoomCache): Promise<boolean> {
    if (this.isEntityType(room.name)) return super.insert(room);
    const { roomId } = room;
    for (; ; await sleep(Math.random() * STEP_BACK_MS)) {
      if (this.#wanted.has(roomId)) continue;
      this.#wanted.add(roomId);
      try {
        // It never rejects, as this method must not: Colyseus would leave the room running and unlisted.
        const answers = await this.#peers.requestAll("rooms.holds", [roomId, matchMaker.processId]);
        if (answers.includes("listed")) return false;
        if (!answers.includes("wanted")) return await super.insert(room);
      } finally {
        this.#wanted.delete(roomId);
      }
    }
  }

  #search({ conditions, sort, limit, roomIds }: Search): IRoomCache[] {
    const ids = roomIds ?? (conditions.roomId === undefined ? undefined : [conditions.roomId]);
    const rooms = ids?.flatMap((roomId) => this.studioRooms.get(roomId) ?? []) ?? this.studioRooms.values();
    return select(rooms, conditions, sort).slice(0, limit);
  }

  /** Rejects while Redis is away, since "no such room" would be a guess. */
  async #elsewhere(search: Search): Promise<IRoomCache[]> {
    const { processId, roomId, name } = search.conditions;
    const isHere =
      processId === matchMaker.processId ||
      (roomId !== undefined && this.get(roomId) !== undefined) ||
      (name !== undefined && this.isEntityType(name));
    if (isHere) return [];
    await this.#peers.settled();
    const answers = await this.#peers.requestAll("rooms.search", search as unknown as Json);
    const rooms = answers.flat() as unknown as IRoomCache[];
    return rooms.filter((room) => room.processId !== matchMaker.processId).map(revive);
  }
}
