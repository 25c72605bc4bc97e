import type { Clock } from "../../shared/clock.ts";
import type { Transport } from "../transports/transport.ts";
import type { Auth } from "./auth.ts";
import type { SimulatedNetwork } from "./network.ts";
import type { ServerClock } from "./server-clock.ts";

/** What all of a session's connections and requests share. */
export interface ConnectionContext {
  readonly transport: Transport;
  readonly auth: Auth;
  readonly clock: Clock;
  readonly serverClock: ServerClock;
  readonly network: SimulatedNetwork;
}
