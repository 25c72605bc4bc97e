import { LocalDriver, type IRoomCache, type MatchMakerDriver, type SortOptions } from "@colyseus/core";

/**
 * A matchmaker driver for this process's rooms, which adds, finds and removes one in constant time.
 * Nobody searches listings to join: an entity's owner knows its room. Only the monitor lists them.
 */
export class RoomIndex implements MatchMakerDriver {
  readonly #rooms = new Map<string, IRoomCache>();
  readonly update: MatchMakerDriver["update"] = LocalDriver.prototype.update;

  has(roomId: string): boolean {
    return this.#rooms.has(roomId);
  }

  query(conditions: Partial<IRoomCache>, sort?: SortOptions): IRoomCache[] {
    return Object.assign(new LocalDriver(), { rooms: [...this.#rooms.values()] }).query(conditions, sort);
  }

  async findOne(conditions: Partial<IRoomCache>, sort?: SortOptions): Promise<IRoomCache> {
    return (
      conditions.roomId === undefined ? this.query(conditions, sort)[0] : this.#rooms.get(conditions.roomId)
    )!;
  }

  async findByIds(roomIds: string[]): Promise<Map<string, IRoomCache>> {
    return new Map(roomIds.filter((id) => this.has(id)).map((id) => [id, this.#rooms.get(id)!]));
  }

  async insert(room: IRoomCache): Promise<boolean> {
    return !this.has(room.roomId) && this.persist(room, true);
  }

  persist(room: IRoomCache, create = false): boolean {
    if (create) this.#rooms.set(room.roomId, room);
    return create;
  }

  remove(roomId: string): boolean {
    return this.#rooms.delete(roomId);
  }

  async cleanup(): Promise<void> {}

  clear(): void {
    this.#rooms.clear();
  }

  shutdown(): void {
    this.clear();
  }
}
