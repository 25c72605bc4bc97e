import type { Schema } from "@colyseus/schema";
import type { Change } from "../../../shared/state/change.ts";
import { NOBODY, project, visibleChanges } from "../../../shared/state/hidden.ts";
import { refIdOf, switchTo } from "../../../shared/state/schema-internals.ts";
import { childShape, isPersonal, type Shape, type StructShape } from "../../../shared/state/shape.ts";
import type { Path, Struct } from "../../../shared/state/tree.ts";
import { Mirror, removesAny, type NextId } from "./mirror.ts";
import { personalLosses, personalWrites } from "./personal-changes.ts";

/** What one player alone sees. */
interface Overlay {
  /** By the id of a public object: a mirror of that object in which only this player's fields are set. */
  readonly mirrors: Map<number, Mirror>;
  readonly nextId: NextId;
}

/** A public delta, if there is one, and the deltas that follow it for single players. */
interface Step {
  readonly shared: Uint8Array | undefined;
  readonly own?: ReadonlyMap<string, readonly Uint8Array[]>;
}

/** The deltas of some commands. */
export interface Deltas {
  /** For a player whose own fields have not changed. */
  readonly shared: readonly Uint8Array[];
  /** For each other player, in place of `shared`. */
  readonly own?: ReadonlyMap<string, readonly Uint8Array[]>;
}

/** Public ids are even and each player's own are odd. So they never meet, and none tells what another player holds. */
function everyOther(first: number): NextId {
  let id = first - 2;
  return () => (id += 2);
}

function join(parts: readonly Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0]!;
  const bytes = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => (bytes.set(part, at), at + part.length), 0);
  return bytes;
}

/** The object whose hidden field is the first on the path, and how many steps lead to it. */
function holderOf(root: Shape, path: Path): { shape: StructShape; depth: number } {
  for (let shape = root, depth = 0; ; shape = childShape(shape, path[depth++]!))
    if (shape.kind === "struct" && shape.byName.get(path[depth] as string)!.hiding) return { shape, depth };
}

/**
 * The confirmed state of an entity for all its subscribers: one mirror of what everyone sees, and an overlay for each
 * player with their `visibleTo` fields. A player's delta is the public one with the overlay's bytes behind it, which
 * a decoder reads as one. Nothing hidden enters the public mirror, nor decides where its deltas are cut.
 */
export class SharedMirror {
  readonly #shape: StructShape;
  readonly #public: Mirror;
  /** Absent if all players see the same. */
  readonly #personal:
    | {
        readonly overlays: Map<string, Overlay>;
        /** The overlays' mirrors that have changed since the last step, each with its player. */
        readonly changed: Map<Mirror, string>;
        readonly steps: Step[];
      }
    | undefined;

  constructor(shape: StructShape, state: Struct) {
    this.#shape = shape;
    this.#personal = isPersonal(shape) ? { overlays: new Map(), changed: new Map(), steps: [] } : undefined;
    this.#public = new Mirror(
      shape,
      project(shape, state, NOBODY) as Struct,
      this.#personal && everyOther(0),
    );
  }

  /** What everyone sees. */
  get state(): Schema {
    return this.#public.state;
  }

  /** Starts a player's overlay with `ownFieldsIn` the state that the mirror has now. Take the deltas first. */
  addOverlay(playerId: string, fields: readonly Change[]): void {
    this.#personal?.overlays.set(playerId, { mirrors: new Map(), nextId: everyOther(1) });
    this.#applyPersonal(fields);
    // They are in the player's snapshot.
    this.takeDeltas();
  }

  removeOverlay(playerId: string): void {
    this.#personal?.overlays.delete(playerId);
  }

  /** Applies one command's changes. */
  apply(changes: readonly Change[]): void {
    const shared = visibleChanges(this.#shape, changes, NOBODY);
    if (!this.#personal) return this.#public.apply(shared);
    const { overlays } = this.#personal;
    // An overlay's delta must leave before the one that removes its object.
    const removes = removesAny(shared);
    if (removes) this.#endStep();
    for (const { path, audience } of personalLosses(changes, overlays))
      overlays.get(audience)!.mirrors.delete(refIdOf(this.#public.nodeAt(path, path.length - 1)));
    this.#public.apply(shared);
    this.#applyPersonal(personalWrites(changes, overlays));
    if (removes) this.#endStep();
  }

  /** The deltas since the last call. */
  takeDeltas(): Deltas {
    if (!this.#personal) return { shared: this.#public.takePatches() };
    this.#endStep();
    const steps = this.#personal.steps.splice(0);
    const patchesFor = (playerId: string): Uint8Array[] =>
      steps.flatMap(({ shared, own }) => {
        const [first, ...rest] = own?.get(playerId) ?? [];
        return shared && first ? [join([shared, first]), ...rest] : [shared ?? first ?? [], ...rest].flat();
      });
    const players = new Set(steps.flatMap(({ own }) => [...(own?.keys() ?? [])]));
    return {
      shared: patchesFor(NOBODY),
      own: new Map(Array.from(players, (playerId) => [playerId, patchesFor(playerId)])),
    };
  }

  /** All that a player sees. Take the deltas first. */
  snapshot(playerId: string): Uint8Array {
    const own = [...(this.#personal?.overlays.get(playerId)?.mirrors ?? [])];
    return join([
      this.#public.snapshot(),
      ...own.flatMap(([id, mirror]) => [switchTo(id), mirror.snapshot()]),
    ]);
  }

  #applyPersonal(changes: readonly Change[]): void {
    const byMirror = new Map<Mirror, Change[]>();
    for (const change of changes) {
      const { path, audience } = change;
      const { shape, depth } = holderOf(this.#shape, path);
      const mirror = this.#mirrorOf(audience!, shape, refIdOf(this.#public.nodeAt(path, depth)));
      if (!byMirror.has(mirror)) byMirror.set(mirror, []);
      byMirror.get(mirror)!.push({ ...change, path: path.slice(depth) });
      this.#personal!.changed.set(mirror, audience!);
    }
    for (const [mirror, own] of byMirror) mirror.apply(own);
  }

  #mirrorOf(playerId: string, shape: StructShape, id: number): Mirror {
    const { mirrors, nextId } = this.#personal!.overlays.get(playerId)!;
    if (!mirrors.has(id)) mirrors.set(id, Mirror.over(id, shape, nextId));
    return mirrors.get(id)!;
  }

  #endStep(): void {
    const { overlays, changed, steps } = this.#personal!;
    const shared = this.#public.takePatches();
    const last = shared.pop();
    for (const earlier of shared) steps.push({ shared: earlier });
    // For each player, the parts of each delta: the first deltas of all their mirrors make one, and so on.
    const parts = new Map<string, Uint8Array[][]>();
    for (const [mirror, playerId] of changed) {
      mirror.takePatches().forEach((patch, index) => {
        if (!parts.has(playerId)) parts.set(playerId, []);
        (parts.get(playerId)![index] ??= []).push(switchTo(refIdOf(mirror.state)), patch);
      });
      if (mirror.isEmpty) overlays.get(playerId)?.mirrors.delete(refIdOf(mirror.state));
    }
    changed.clear();
    const own = new Map(Array.from(parts, ([playerId, patches]) => [playerId, patches.map(join)]));
    if (last || own.size > 0) steps.push({ shared: last, own });
  }
}
