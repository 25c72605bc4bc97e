import { matchMaker, type IRoomCache } from "@colyseus/core";
import { isOwned } from "../shared/define/access.ts";
import { refuse } from "../shared/define/check.ts";
import type { Entity } from "../shared/define/entity.ts";
import { resolve, type Resolved } from "../shared/define/game.ts";
import { idOf, type Address } from "../shared/define/refs.ts";
import { MetaroomError } from "../shared/errors.ts";
import { META_ROOM } from "../shared/protocol.ts";
import type { Runtime } from "../server/runtime/runtime.ts";
import { isRoomNameTaken } from "./closed-room.ts";
import { EntityRoom, serializerOf, type RoomSetup, type RoomType, type Ticket } from "./entity-room.ts";

type RuntimeParts = Pick<Runtime, "game" | "router" | "admission" | "subscriptions">;

export type Seat = Awaited<ReturnType<typeof matchMaker.reserveSeatFor>>;

interface OpenRoom {
  readonly listing: Promise<IRoomCache>;
  room?: EntityRoom;
}

const TRIES = 3;

/** Finds or makes the room of an entity by its key, on the process that owns it, and reserves a seat there. */
export class Seats {
  /** Each entity type by the name of its rooms. */
  readonly entities = new Map<string, Entity>();
  /** For a ticket that has passed `admitJoin`, with the address that it gave. */
  readonly reserveAdmitted: (request: Address & Ticket) => Promise<Seat>;
  readonly #runtime: RuntimeParts;
  readonly #prefix: string;
  readonly #types = new Map<Entity, RoomType>();
  readonly #rooms = new Map<string, OpenRoom>();

  /** `prefix` keeps the room names apart from those of a server that has its own. */
  constructor(runtime: RuntimeParts, prefix = "") {
    this.#runtime = runtime;
    this.#prefix = prefix;
    for (const entity of runtime.game.entities.values()) {
      const name = this.#nameOf(entity);
      if (this.entities.has(name) || isRoomNameTaken(name)) {
        refuse(
          `Entity "${entity.name}" needs the room name "${name}", which is taken. Rename it, or mount with a "roomPrefix".`,
        );
      }
      this.entities.set(name, entity);
      this.#types.set(entity, {
        subscriptions: runtime.subscriptions,
        entity,
        serializer: serializerOf(entity),
        disposed: (room) => this.#forget(room),
      });
    }
    for (const name of this.entities.keys()) matchMaker.defineRoomType(name, EntityRoom);
    this.reserveAdmitted = runtime.router.define("seat", (request: Address & Ticket) =>
      this.#reserveHere(request),
    );
  }

  /** Rooms on this process. */
  get size(): number {
    return this.#rooms.size;
  }

  /** The player is who their token says. Nothing is made for one who may not subscribe. */
  reserve(ticket: Ticket): Promise<Seat> {
    const { type, key } = this.#runtime.admission.admitJoin(ticket.playerId, ticket.hello);
    return this.reserveAdmitted({ type, key, ...ticket });
  }

  async close(): Promise<void> {
    const open = [...this.#rooms.values()];
    await Promise.allSettled(open.map(({ listing }) => listing));
    await Promise.allSettled(open.map(({ room }) => room?.disconnect()));
    for (const name of this.entities.keys()) matchMaker.removeRoomType(name);
  }

  #nameOf(entity: Entity): string {
    return this.#prefix + (entity === this.#runtime.game.profile ? META_ROOM : entity.name);
  }

  async #reserveHere({ playerId, hello, dialect }: Ticket): Promise<Seat> {
    if (dialect === "stock") hello = { ...hello, isStock: true };
    await this.#runtime.subscriptions.expect(playerId, hello);
    const address = resolve(this.#runtime.game, hello);
    for (let tries = 1; ; tries++) {
      const open = this.#rooms.get(idOf(address)) ?? this.#open(address);
      try {
        const listing = await open.listing;
        const sessionId = await open.room!.reserve({ playerId, hello, dialect });
        if (sessionId === undefined) throw new Error("The room is closing.");
        return matchMaker.buildSeatReservation(listing, sessionId);
      } catch (cause) {
        // The room was closing; the next try makes a new one.
        if (this.#rooms.get(idOf(address)) === open) this.#rooms.delete(idOf(address));
        if (tries === TRIES)
          throw new MetaroomError("UNAVAILABLE", "No room could be opened. Try again.", { cause });
      }
    }
  }

  #open({ entity, type, key }: Resolved): OpenRoom {
    let room: EntityRoom | undefined;
    const setup: RoomSetup = {
      type: this.#types.get(entity)!,
      metadata: { kind: type, key, player: isOwned(entity) ? String(key).split(":", 1)[0]! : "" },
      created: (created) => (room = created),
    };
    const listing = matchMaker.handleCreateRoom(this.#nameOf(entity), { setup });
    const open: OpenRoom = { listing, room };
    this.#rooms.set(idOf({ type, key }), open);
    return open;
  }

  #forget(room: EntityRoom): void {
    const { kind: type, key } = room.metadata as RoomSetup["metadata"];
    const id = idOf({ type, key });
    if (this.#rooms.get(id)?.room === room) this.#rooms.delete(id);
  }
}
