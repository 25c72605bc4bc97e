import type { Clock } from "../../shared/clock.ts";
import type { Hello } from "../../shared/protocol.ts";
import type { Line } from "../transports/line.ts";
import type { Transport } from "../transports/transport.ts";
import type { Auth } from "./auth.ts";
import type { SimulatedNetwork } from "./network.ts";
import type { ServerClock } from "./server-clock.ts";

/** What all of a session's connections and requests share. */
export interface ConnectionContext {
  /** What every hello says of the client. */
  readonly identity: Pick<Hello, "protocol" | "gameVersion" | "build">;
  readonly transport: Transport;
  readonly auth: Auth;
  readonly clock: Clock;
  readonly line: Line;
  readonly serverClock: ServerClock;
  readonly network: SimulatedNetwork;
  /** Calls back when links may have died or the network is back. Returns the function that ends it. */
  readonly onWake: (listener: () => void) => () => void;
}
