import { LocalDriver, type IRoomCache, type MatchMakerDriver, type SortOptions } from "@colyseus/core";

export type Conditions = Partial<IRoomCache>;

/** Filters and sorts as Colyseus's own driver does. */
export function select(
  rooms: Iterable<IRoomCache>,
  conditions: Conditions,
  sort?: SortOptions,
): IRoomCache[] {
  return Object.assign(new LocalDriver(), { rooms: [...rooms] }).query(conditions, sort);
}

/**
 * A matchmaker driver for this process's rooms, which adds, finds and removes one in constant time. The rooms of
 * entities are kept apart, so that a search for one of a studio's own rooms does not walk through them.
 */
export class RoomIndex implements MatchMakerDriver {
  readonly update: MatchMakerDriver["update"] = LocalDriver.prototype.update;
  protected readonly studioRooms = new Map<string, IRoomCache>();
  protected readonly isEntityType: (roomName: string) => boolean;
  readonly #entityRooms = new Map<string, IRoomCache>();

  constructor(isEntityType: (roomName: string) => boolean) {
    this.isEntityType = isEntityType;
  }

  isEntityRoom(roomId: string): boolean {
    return this.#entityRooms.has(roomId);
  }

  async has(roomId: string): Promise<boolean> {
    return (await this.findOne({ roomId })) !== undefined;
  }

  async query(conditions: Conditions, sort?: SortOptions): Promise<IRoomCache[]> {
    return this.here(conditions, sort);
  }

  async findOne(conditions: Conditions, sort?: SortOptions): Promise<IRoomCache> {
    return this.here(conditions, sort)[0]!;
  }

  async findByIds(roomIds: string[]): Promise<Map<string, IRoomCache>> {
    return new Map(roomIds.flatMap((roomId) => this.here({ roomId })).map((room) => [room.roomId, room]));
  }

  async insert(room: IRoomCache): Promise<boolean> {
    return !this.get(room.roomId) && this.persist(room, true);
  }

  persist(room: IRoomCache, create = false): boolean {
    if (!create) return false;
    if (!this.isEntityType(room.name)) this.studioRooms.set(room.roomId, room);
    // Colyseus's lobby room would otherwise show every player's id to its clients.
    else this.#entityRooms.set(room.roomId, Object.assign(room, { unlisted: true }));
    return true;
  }

  remove(roomId: string): boolean {
    return this.#entityRooms.delete(roomId) || this.studioRooms.delete(roomId);
  }

  async cleanup(): Promise<void> {}

  clear(): void {
    this.#entityRooms.clear();
    this.studioRooms.clear();
  }

  shutdown(): void {
    this.clear();
  }

  protected get(roomId: string): IRoomCache | undefined {
    return this.#entityRooms.get(roomId) ?? this.studioRooms.get(roomId);
  }

  /** The rooms of this process that meet the conditions. */
  protected here(conditions: Conditions, sort?: SortOptions): IRoomCache[] {
    const { roomId, name } = conditions;
    if (roomId !== undefined) return select([this.get(roomId) ?? []].flat(), conditions);
    const entityRooms = name === undefined || this.isEntityType(name) ? this.#entityRooms.values() : [];
    return select([...entityRooms, ...this.studioRooms.values()], conditions, sort);
  }
}
