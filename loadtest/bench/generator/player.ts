import type { Entity } from "../../../shared/define/entity.ts";
import { Replica } from "../../../shared/state/replica.ts";
import type { Struct } from "../../../shared/state/tree.ts";
import type { Move } from "../rules.ts";

/** What a player was told, which the store must hold. */
export interface Receipt {
  readonly playerId: string;
  /** Commands that were answered. */
  readonly commands: number;
  /** `stateHash` of the state that they led to. */
  readonly hash: number;
}

export type Outcome = "confirmed" | "rejected";

/** One new player, connected to one of the measured servers. */
export interface Player {
  /** Makes `move`, or a legal one of its own choice. Throws on anything but the rules' own rejection. */
  play(move?: Move): Promise<Outcome>;
  /** Where there is a store. Ask when nothing is in flight. */
  receipt?(): Receipt;
  close(): Promise<void>;
  /** After `close`: connects again with the same login. */
  reopen?(): Promise<Outcome>;
  /** The player who gets this one's gifts, and leaves with them. */
  readonly friend?: Pick<Player, "receipt" | "close"> | undefined;
}

export interface DialOptions {
  /** Sends wrong hashes, to prove that the server compares them. */
  readonly forge?: boolean;
  /** Plays the inventory game with this many items. */
  readonly items?: number;
  /** In the inventory game: each move is a gift to a friend, who is in the same process or in the other. */
  readonly friend?: "near" | "far" | undefined;
  /** With two servers: whether the socket goes to the player's owner, or to the other one. */
  readonly route?: "direct" | "forwarded";
}

/** `second` is the other server, if there are two. */
export type Dial = (url: URL, options: DialOptions, second?: URL) => Promise<Player>;

export function stateHash({ shape }: Entity, state: object, playerId: string): number {
  return new Replica(shape, state as Struct).hash(playerId);
}
