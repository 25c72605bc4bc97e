import type { Entity } from "../../shared/define/entity.ts";
import { idOf, type Key } from "../../shared/define/refs.ts";
import { Emitter } from "../../shared/emitter.ts";
import type { Participant } from "../../shared/execute/types.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState } from "../../shared/state/shape.ts";
import type { ConfirmedState } from "./confirmed-state.ts";
import { Observable } from "./observable.ts";

/** The client's copy of one entity, with the page's listeners on it. */
export class EntityCopy implements Participant {
  readonly entity: Entity;
  readonly key: Key;
  readonly id: string;
  /** The confirmed state with the predictions on top. The page reads it as `handle.state`. */
  readonly replica: Replica;
  readonly observable: Observable;
  /** What `local` commands change, if the entity declares such state. The page reads it as `handle.local`. */
  readonly side: Replica | undefined;
  readonly sideObservable: Observable | undefined;
  readonly events = new Emitter<Record<string, [payload: unknown]>>();
  /** Made anew from each snapshot. There is none while the server sends no deltas. */
  confirmed: ConfirmedState | undefined;
  /** The revision of the confirmed state. */
  revision = 0;
  /** The hash of the confirmed state. */
  hash = 0;

  constructor(entity: Entity, key: Key) {
    this.entity = entity;
    this.key = key;
    this.id = idOf({ type: entity.name, key });
    this.replica = new Replica(entity.shape, initialState(entity.shape));
    this.observable = new Observable(this.replica);
    this.side = entity.localShape && new Replica(entity.localShape, initialState(entity.localShape));
    this.sideObservable = this.side && new Observable(this.side);
  }
}
