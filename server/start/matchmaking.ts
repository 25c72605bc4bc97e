import { LocalPresence, matchMaker, type ServerOptions } from "@colyseus/core";
import { isRoomNameTaken } from "../../rooms/closed-room.ts";
import { EntityRoom } from "../../rooms/entity-room.ts";
import { RoomIndex } from "../cluster/room-index.ts";
import type { Engine } from "./engine.ts";

type Matchmaking = Pick<ServerOptions, "presence" | "driver" | "selectProcessIdToCreateRoom">;

const stockPlacement = matchMaker.selectProcessIdToCreateRoom;

const isEntityType = (roomName: string): boolean => matchMaker.getRoomClass(roomName) === EntityRoom;
const canCreate = (roomName: string): boolean =>
  matchMaker.state === matchMaker.MatchMakerState.READY && isRoomNameTaken(roomName);

/** The parts of Colyseus's matchmaker. In a cluster, they reach the other processes. */
export async function matchmakingOf({ redisCluster: cluster, log }: Engine): Promise<Matchmaking> {
  if (!cluster) return { presence: new LocalPresence(), driver: new RoomIndex(isEntityType) };
  // Loaded on demand, so a single process starts without the Redis client.
  const { sharedPresence } = await import("../cluster/shared-presence.ts");
  const { ClusterRooms } = await import("../cluster/cluster-rooms.ts");
  const driver = new ClusterRooms({ isEntityType, canCreate }, cluster);
  const isEntityRoom = (roomId: string): boolean => driver.isEntityRoom(roomId);
  return {
    presence: sharedPresence({ cluster, redis: cluster.redis, log, isEntityRoom }),
    driver,
    // Colyseus keeps this function for any later server of the process.
    selectProcessIdToCreateRoom: (roomName, options) =>
      matchMaker.driver === driver ? driver.place(roomName) : stockPlacement(roomName, options),
  };
}
