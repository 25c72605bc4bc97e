import { LocalPresence } from "@colyseus/core";
import type { Json } from "../../shared/value.ts";
import type { Cluster } from "./cluster.ts";

/**
 * The presence that Colyseus's matchmaker gets. Its keys and its subscription for each room stay in this
 * process, so a room costs Redis nothing and games cannot see each other. What is published for a room
 * elsewhere, and the answer, goes through the cluster: that is all that `remoteRoomCall` needs.
 */
export class RelayPresence extends LocalPresence {
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    super();
    this.#cluster = cluster;
    cluster.serve("publish", async (params) => {
      const [topic, data] = params as [string, Json];
      super.publish(topic, data);
      return null;
    });
  }

  override publish(topic: string, data: Json): this {
    if (this.subscriptions.listenerCount(topic) > 0) return super.publish(topic, data);
    this.#cluster.requestAll("publish", [topic, data]).catch(() => {});
    return this;
  }
}
