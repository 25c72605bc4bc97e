import { ClientState, ErrorCode, Protocol, ServerError, type Client } from "@colyseus/core";
import type { Entity } from "../shared/define/entity.ts";
import { messageOf, toErrorData } from "../shared/errors.ts";
import type { Hello } from "../shared/protocol.ts";
import type { Subscriptions } from "../server/runtime/hosting/subscriptions.ts";
import { badMessage } from "../server/runtime/sync/client-messages.ts";
import { reflectionOf } from "../server/runtime/sync/mirror.ts";
import { RawRoom } from "./colyseus-internals.ts";
import { dialects, type DialectName } from "./dialects.ts";
import { SocketPeer } from "./socket-peer.ts";
import { prepareHandshake } from "./stock-versions.ts";

/** What a seat was reserved for. The server wrote it, after checking the token. */
export interface Ticket {
  readonly playerId: string;
  readonly hello: Hello;
  readonly dialect: DialectName;
}

export interface RoomSetup {
  readonly subscriptions: Subscriptions;
  readonly entity: Entity;
  /** Shown in the monitor. */
  readonly metadata: { readonly kind: string; readonly key: string | number; readonly player: string };
  created(room: EntityRoom): void;
  disposed(room: EntityRoom): void;
}

type Member = Client<{ auth: Ticket; userData: SocketPeer }>;

const ACKNOWLEDGE_MS = 15_000;

/**
 * The Colyseus room of one entity: a player's meta room, a match or a lobby. It only moves bytes
 * between sockets and the runtime, and its `state` is the entity's confirmed state.
 */
export class EntityRoom extends RawRoom {
  #setup!: RoomSetup;

  /** Seats come from `Seats`, by key and with a token; Colyseus's own matchmaking gets none. */
  static override async onAuth(): Promise<never> {
    throw new ServerError(ErrorCode.AUTH_FAILED, "This room is joined by its name, with a token.");
  }

  override onCreate({ setup }: { setup: RoomSetup }): void {
    this.#setup = setup;
    this.metadata = setup.metadata;
    Object.defineProperty(this, "state", {
      get: () => (this.clients[0] as Member | undefined)?.userData?.subscription?.state,
    });
    this.setSerializer({
      id: "schema",
      handshake: () => reflectionOf(setup.entity.shape),
      reset() {},
      applyPatches: () => false,
      getFullState: () => new Uint8Array(),
    });
    setup.created(this);
  }

  override async onJoin(
    client: Member,
    _options: unknown,
    { playerId, hello, dialect }: Ticket,
  ): Promise<void> {
    const peer = (client.userData = new SocketPeer(client, dialects[dialect], hello));
    try {
      if (hello.isStock) prepareHandshake(client, this.#setup.entity.shape);
      peer.adopt(await this.#setup.subscriptions.open(playerId, hello, peer));
    } catch (error) {
      const { code, message } = toErrorData(error);
      throw new ServerError(ErrorCode.APPLICATION_ERROR, `${code}: ${message}`);
    }
    if (client.state === ClientState.LEAVING) return peer.left();
    client.ref.on("ping", () => peer.checkBacklog());
    if (hello.isStock) return peer.expectStart(ACKNOWLEDGE_MS);
    // The SDK needs no handshake, so its state follows Colyseus's confirmation without waiting for a reply.
    setImmediate(() => this.onBytes(client, Buffer.of(Protocol.JOIN_ROOM)));
  }

  override onLeave(client: Member): void {
    client.userData?.left();
  }

  override onDispose(): void {
    this.#setup?.disposed(this);
  }

  protected override onBytes(client: Member, data: Buffer): void {
    const peer = client.userData!;
    const code = data.length === 1 ? data[0] : undefined;
    if (code === Protocol.JOIN_ROOM || code === Protocol.LEAVE_ROOM || code === Protocol.PING) {
      this.passToColyseus(client, data);
      return code === Protocol.JOIN_ROOM ? peer.start() : peer.checkBacklog();
    }
    let message: unknown;
    try {
      message = peer.dialect.read(data);
    } catch (error) {
      return peer.subscription!.end(badMessage(messageOf(error).slice(0, 100)));
    }
    peer.subscription!.receive(message);
  }
}
