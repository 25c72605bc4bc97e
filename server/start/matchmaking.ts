import { LocalPresence, matchMaker, type MatchMakerDriver, type Presence } from "@colyseus/core";
import { EntityRoom } from "../../rooms/entity-room.ts";
import { RoomIndex } from "../cluster/room-index.ts";
import type { Engine } from "./engine.ts";

const isEntityType = (roomName: string): boolean => matchMaker.getRoomClass(roomName) === EntityRoom;

/** The presence and the driver of Colyseus's matchmaker. In a cluster, both reach the other processes. */
export async function matchmakingOf({
  redisCluster: cluster,
  log,
}: Engine): Promise<{ presence: Presence; driver: MatchMakerDriver }> {
  if (!cluster) return { presence: new LocalPresence(), driver: new RoomIndex(isEntityType) };
  // Loaded on demand, so a single process starts without the Redis client.
  const { sharedPresence } = await import("../cluster/shared-presence.ts");
  const { ClusterRooms } = await import("../cluster/cluster-rooms.ts");
  const driver = new ClusterRooms(isEntityType, cluster);
  const isEntityRoom = (roomId: string): boolean => driver.isEntityRoom(roomId);
  return { presence: sharedPresence({ cluster, redis: cluster.redis, log, isEntityRoom }), driver };
}
