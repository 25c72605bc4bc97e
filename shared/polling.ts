/** The bodies of HTTP long polling. Frames and messages are counted, so none is lost or doubled unnoticed. */
import type { Encoded } from "./encoding.ts";
import type { ClientMessage } from "./protocol.ts";

/** What `/poll/open` answers. It names the link's process, so any process can take the later requests. */
export interface LinkAddress {
  readonly process: string;
  readonly id: string;
}

export interface Cursor extends LinkAddress {
  /** How many frames the client has. */
  readonly received: number;
}

/** `/poll/receive` takes `{ links: Cursor[] }` and answers `{ deliveries }` once there is one, or after a while. */
export interface Delivery<Frame = Encoded> {
  readonly id: string;
  /** Those that follow the cursor. */
  readonly frames: readonly Frame[];
  /** No frame follows these. */
  readonly ended: boolean;
}

/** What `/poll/send` takes. */
export interface Upload extends LinkAddress {
  /** How many messages went before these. */
  readonly sent: number;
  readonly messages: readonly ClientMessage[];
  /** The client leaves after them. */
  readonly last: boolean;
}
