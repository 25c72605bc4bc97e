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

/** Colyseus gives each room the topic `$ROOM`, for calls from other processes. Without those, entities' rooms need none. */
function matchmakingAlone(): Matchmaking {
  const driver = new RoomIndex(isEntityType);
  class Alone extends LocalPresence {
    override subscribe(topic: string, callback: (...args: unknown[]) => void): Promise<Awaited<this>> {
      const isUnheard = topic.startsWith("$") && driver.isEntityRoom(topic.slice(1));
      return isUnheard ? Promise.resolve(this) : super.subscribe(topic, callback);
    }
  }
  return { presence: new Alone(), driver };
}

/** The parts of Colyseus's matchmaker. In a cluster, they reach the other processes. */
export async function matchmakingOf({ redisCluster: cluster, log }: Engine): Promise<Matchmaking> {
  if (!cluster) return matchmakingAlone();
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
