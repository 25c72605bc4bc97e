import { toErrorData } from "../../../shared/errors.ts";
import type { GameEvent } from "../../../shared/execute/types.ts";
import { MARK, type Answer, type Frame } from "../../../shared/protocol.ts";
import type { Watched } from "./silence.ts";

/** A transport's end of a subscription. */
export interface Peer {
  send(frame: Frame): void;
  /** The server has ended the subscription, and has sent the reason. */
  close(): void;
  /** Asks for a sign of life in a way that every client answers. */
  ask?(): void;
  /** Lets go of a client that has vanished. A peer that is never watched needs none. */
  cutOff?(): void;
}

/** What a subscriber's next frame carries beside the delta. */
export interface Outgoing {
  answers: Answer[] | undefined;
  snapshot?: true;
  events?: GameEvent[];
  includes?: [entityId: string, seq: number][];
}

/** One connection's subscription to one entity. */
export class Subscriber implements Watched {
  readonly playerId: string;
  /** Names the client among all players' clients. */
  readonly client: string;
  /** The entity's version that its commands were made for. It may be lower or higher than this process's. */
  version = 1;
  /** Its rules may be older than the server's with no stamp to show it, so a wrong prediction undoes nothing. */
  mayBeStale = false;
  /** Its hello says that it needs no delta for a command that it has predicted rightly. */
  predicts = false;
  /** The last command that has run. */
  seq = 0;
  /** The entity had forgotten this client when it joined, so `seq` is only the client's word. */
  forgotten = false;
  /** The last command whose answer the client has. */
  answered = 0;
  /** Commands received and not yet answered. */
  inFlight = 0;
  /** It has been sent the state, and gets the changes from then on. */
  welcomed = false;
  /** Nothing more is sent or accepted. */
  closed = false;
  /** Commands that it has sent and that still wait are dropped; the client resends them. */
  cancelled = false;
  outgoing: Outgoing | undefined;
  /** Counted by the `SilenceWatch`, if this subscriber is in it. */
  silentSteps = 0;
  readonly #peer: Peer;
  readonly #onClosed: () => void;

  constructor(playerId: string, client: string, peer: Peer, onClosed: () => void) {
    this.playerId = playerId;
    this.client = client;
    this.#peer = peer;
    this.#onClosed = onClosed;
  }

  send(frame: Frame): void {
    if (!this.closed) this.#peer.send(frame);
  }

  ask(): void {
    this.#peer.ask?.();
  }

  giveUp(): void {
    this.leave();
    this.#peer.cutOff?.();
  }

  /** The connection has gone. What it sent before still runs. */
  leave(): void {
    if (this.closed) return;
    this.closed = true;
    this.#onClosed();
  }

  /** Ends the subscription and tells the client why. `left` is for a player whose own command has shut them out. */
  end(reason: unknown, left?: string): void {
    this.cancelled = true;
    if (this.closed) return;
    this.#peer.send({ error: toErrorData(reason), ...(left && { left }), ...MARK });
    this.leave();
    this.#peer.close();
  }
}
