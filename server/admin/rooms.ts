/** Each process lists only its own rooms, so the monitor asks them all. */
import { matchMaker, type Room } from "@colyseus/core";
import type { Json } from "../../shared/value.ts";
import type { Cluster } from "../cluster/cluster.ts";

/** A list rather than an object, since thousands travel at once. */
export type Row = [roomId: string, kind: string, key: string, player: string, clients: number, ageMs: number];
export type ProcessRooms = { readonly process: string; readonly rows: Row[] };

/** Without a client, the whole room is closed. */
type Disconnect = { readonly roomId: string; readonly sessionId?: string };

export interface RoomNames {
  has(roomName: string): boolean;
}

function inspect(room: Room, metadata: Json): Json {
  const state = (room.state as { toJSON?(): Json } | undefined)?.toJSON?.() ?? {};
  const { roomId, locked } = room;
  const clients = room.clients.map(({ sessionId }) => ({ sessionId }));
  return { roomId, locked, metadata, clients, maxClients: 0, state, stateSize: JSON.stringify(state).length };
}

export class Rooms {
  readonly #cluster: Cluster;

  /** A server that the game is mounted on may have other rooms than those of its entities and its `setup`. */
  constructor(cluster: Cluster, entities: RoomNames, studio: RoomNames) {
    this.#cluster = cluster;
    const find = (roomId: Json): Room | undefined => {
      const room = matchMaker.getLocalRoomById(roomId as string) as Room | undefined;
      return room && (entities.has(room.roomName) || studio.has(room.roomName)) ? room : undefined;
    };
    const describe = ({
      roomName,
      metadata,
    }: Room): { kind: string; key: string | number; player: string } =>
      entities.has(roomName) ? metadata : { kind: roomName, key: "", player: "" };
    cluster.serve("admin.rooms", async (): Promise<ProcessRooms> => {
      const now = Date.now();
      const rows = (await matchMaker.query({ processId: matchMaker.processId }))
        .filter(({ roomId }) => find(roomId))
        .map(({ roomId, clients, createdAt }): Row => {
          const age = now - new Date(createdAt ?? now).getTime();
          const { kind, key, player } = describe(find(roomId)!);
          return [roomId, kind, `${key}`, player, clients, age];
        });
      return { process: cluster.processId, rows };
    });
    cluster.serve("admin.room", async (roomId) => {
      const room = find(roomId);
      return room ? inspect(room, describe(room)) : null;
    });
    cluster.serve("admin.disconnect", async (params) => {
      const { roomId, sessionId } = params as Disconnect;
      const room = find(roomId);
      if (sessionId === undefined) await room?.disconnect();
      else room?.clients.find((client) => client.sessionId === sessionId)?.leave();
      return null;
    });
  }

  async list(): Promise<ProcessRooms[]> {
    return (await this.#cluster.requestAll("admin.rooms", null)) as ProcessRooms[];
  }

  async inspect(roomId: string): Promise<Json | undefined> {
    return (await this.#cluster.requestAll("admin.room", roomId)).find(Boolean);
  }

  async disconnect(target: Disconnect): Promise<void> {
    await this.#cluster.requestAll("admin.disconnect", target);
  }
}
