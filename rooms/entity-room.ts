import { ClientState, ErrorCode, Protocol, ServerError, type Client, type Serializer } from "@colyseus/core";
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
import { streamOf } from "./ws-internals.ts";

/** What a seat was reserved for. The server wrote it, after checking the token. */
export interface Ticket {
  readonly playerId: string;
  readonly hello: Hello;
  readonly dialect: DialectName;
}

/** What the rooms of one entity type share. */
export interface RoomType {
  readonly subscriptions: Subscriptions;
  readonly entity: Entity;
  readonly serializer: Serializer<object>;
  disposed(room: EntityRoom): void;
}

export interface RoomSetup {
  readonly type: RoomType;
  /** Shown in the monitor. */
  readonly metadata: { readonly kind: string; readonly key: string | number; readonly player: string };
  created(room: EntityRoom): void;
}

/** Colyseus needs it only for the handshake, since the runtime sends the state. */
export function serializerOf({ shape }: Entity): Serializer<object> {
  return {
    id: "schema",
    handshake: () => reflectionOf(shape),
    reset() {},
    applyPatches: () => false,
    getFullState: () => new Uint8Array(),
  };
}

type Member = Client<{ auth: Ticket | undefined; userData: SocketPeer }>;

const ACKNOWLEDGE_MS = 15_000;
/** A room without clients looks this often whether its last seat has lapsed. */
const EMPTY_CHECK_MS = 1000;

/**
 * The Colyseus room of one entity: a player's meta room, a match or a lobby. It only moves bytes
 * between sockets and the runtime, and its `state` is the entity's confirmed state.
 */
export class EntityRoom extends RawRoom {
  #type!: RoomType;
  #emptyCheck: NodeJS.Timeout | undefined;

  /** Seats come from `Seats`, by key and with a token; Colyseus's own matchmaking gets none. */
  static override async onAuth(): Promise<never> {
    throw new ServerError(ErrorCode.AUTH_FAILED, "This room is joined by its name, with a token.");
  }

  static {
    // For the monitor. TypeScript lets no accessor override a property.
    Object.defineProperty(this.prototype, "state", {
      get(this: EntityRoom) {
        return (this.clients[0] as Member | undefined)?.userData?.subscription?.state;
      },
    });
  }

  override onCreate({ setup }: { setup: RoomSetup }): void {
    this.#type = setup.type;
    this.metadata = setup.metadata;
    this.setSerializer(setup.type.serializer);
    setup.created(this);
    this.#closeWhenEmpty(this.seatReservationTimeout * 1000);
  }

  override async onJoin(
    client: Member,
    _options: unknown,
    { playerId, hello, dialect }: Ticket,
  ): Promise<void> {
    this.#stopEmptyCheck();
    // The hello is large, and of no use after the join.
    client.auth = undefined;
    const peer = (client.userData = new SocketPeer(client, dialects[dialect], hello));
    try {
      if (hello.isStock) prepareHandshake(client, this.#type.entity.shape);
      peer.adopt(await this.#type.subscriptions.open(playerId, hello, peer));
    } catch (error) {
      const { code, message } = toErrorData(error);
      throw new ServerError(ErrorCode.APPLICATION_ERROR, `${code}: ${message}`);
    }
    if (client.state === ClientState.LEAVING) return peer.left();
    if (hello.isStock) return peer.expectStart(ACKNOWLEDGE_MS);
    // The SDK needs no handshake, so its state leaves in one write with Colyseus's confirmation.
    const stream = streamOf(client.ref);
    stream?.cork();
    setImmediate(() => {
      this.#start(client);
      stream?.uncork();
    });
  }

  override onLeave(client: Member): void {
    client.userData?.left();
    if (this.clients.length === 0) this.#closeWhenEmpty(0);
  }

  override onDispose(): void {
    this.#stopEmptyCheck();
    this.#type?.disposed(this);
  }

  protected override onBytes(client: Member, data: Buffer): void {
    const peer = client.userData!;
    const code = data.length === 1 ? data[0] : undefined;
    if (code === Protocol.JOIN_ROOM) return this.#start(client);
    if (code === Protocol.LEAVE_ROOM || code === Protocol.PING) {
      this.passToColyseus(client, data);
      return peer.checkBacklog();
    }
    let message: unknown;
    try {
      message = peer.dialect.read(data);
    } catch (error) {
      return peer.subscription!.end(badMessage(messageOf(error).slice(0, 100)));
    }
    peer.subscription!.receive(message);
  }

  #start(client: Member): void {
    this.markJoined(client);
    this.shedUnused();
    client.userData!.start();
  }

  #closeWhenEmpty(afterMs: number): void {
    this.#stopEmptyCheck();
    this.#emptyCheck = setTimeout(() => {
      if (this.hasOpenSeat) this.#closeWhenEmpty(EMPTY_CHECK_MS);
      else void this.disconnect();
    }, afterMs);
  }

  #stopEmptyCheck(): void {
    clearTimeout(this.#emptyCheck);
    this.#emptyCheck = undefined;
  }
}
