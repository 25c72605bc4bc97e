/** The documents of the request-per-command reference. */
import type { mongo } from "mongoose";
import game from "../../../games/connect-four/game.ts";
import { fromStored } from "../../../server/runtime/entity/stored-state.ts";
import type { RandomState } from "../../../shared/random.ts";
import type { Struct } from "../../../shared/state/tree.ts";
import type { Json } from "../../../shared/value.ts";
import type { Profile } from "../rules.ts";

export interface ProfileDocument {
  readonly _id: string;
  /** The number of commands that it holds. */
  readonly revision: number;
  readonly state: Json;
  readonly random: RandomState;
}

export function profilesIn(db: mongo.Db): mongo.Collection<ProfileDocument> {
  return db.collection("profiles");
}

export function readProfile({ state, random }: Pick<ProfileDocument, "state" | "random">): Profile {
  return { state: fromStored(game.profile.shape, state, "The profile") as Struct, random };
}
