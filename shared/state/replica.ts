import type { RandomState } from "../random.ts";
import { inverse, type Change } from "./change.ts";
import { mix, Tally } from "./hash.ts";
import type { StructShape } from "./shape.ts";
import { childOf, clone, setChild, type Struct, type Value } from "./tree.ts";

const ROOT = mix(0, "");

/** One side's copy of an entity: its state and shared random stream, with the hash kept current. */
export class Replica {
  readonly shape: StructShape;
  readonly state: Struct;
  random: RandomState;
  #tally = new Tally();
  #hashed: RandomState | undefined;
  #randomHash = 0;

  constructor(shape: StructShape, state: Struct, random: RandomState = [0, 0, 0, 1]) {
    this.shape = shape;
    this.state = state;
    this.random = random;
    this.recount();
  }

  hash(viewer: string): number {
    if (this.#hashed !== this.random) {
      this.#hashed = this.random;
      this.#randomHash = this.random.reduce(mix, 0);
    }
    return (this.#tally.hash(viewer) + this.#randomHash) | 0;
  }

  /** Computes the hash from scratch. */
  recount(): void {
    this.#tally = new Tally();
    this.#tally.count(this.shape, this.state, 0, "", undefined, 1);
  }

  apply(changes: readonly Change[]): void {
    for (const { path, shape, value, previous, audience } of changes) {
      let parent: Value = this.state;
      let at = ROOT;
      for (let depth = 0; depth < path.length - 1; depth++) {
        parent = childOf(parent, path[depth]!);
        at = mix(at, path[depth]!);
      }
      const key = path[path.length - 1]!;
      this.#tally.count(shape, previous, at, key, audience, -1);
      this.#tally.count(shape, value, at, key, audience, 1);
      setChild(parent, key, clone(value));
    }
  }

  /** Takes applied changes back, and gives the changes that did so. */
  undo(changes: readonly Change[]): Change[] {
    const inverses = changes.map(inverse).reverse();
    this.apply(inverses);
    return inverses;
  }
}
