/** The rules that the other processes run. During a deploy, work that needs newer rules is sent to them. */
import type { Clock } from "../../../shared/clock.ts";
import type { Game } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { mix } from "../../../shared/state/hash.ts";
import type { Json } from "../../../shared/value.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { abilitiesOf, type Abilities } from "./abilities.ts";
import { serverLimits } from "./limits.ts";
import type { Log } from "./log.ts";
import { versionOf } from "./outline.ts";

interface Introduction {
  readonly process: string;
  readonly startedAt: number;
  /** A hash of `types`, which are left out for a process that has the same. */
  readonly print: number;
  readonly types?: Readonly<Record<string, Abilities>>;
  /** It takes no more entities. */
  readonly isStopping: boolean;
}

type Peer = Required<Omit<Introduction, "isStopping">>;

/** The rules of a process that wants to see an entity's state. */
export interface Asker {
  readonly version: number;
  readonly print: number;
}

/** Whether another process's rules have what is missing here. */
export type Need = (theirs: Abilities, mine: Abilities, peer: Peer) => boolean;

const NOTHING: Abilities = { version: 0, features: [], args: {} };
const REFRESH_MS = 5000;
/** A process that misses one question is still waited for. One that misses two in a row is not. */
const SILENCE_MS = REFRESH_MS * 1.5;

export const needFeature =
  (...features: string[]): Need =>
  (theirs, mine) =>
    features.some((feature) => theirs.features.includes(feature) && !mine.features.includes(feature));

export const needFields: Need = (theirs, mine) =>
  theirs.features.some((feature) => feature.startsWith("field ") && !mine.features.includes(feature));

export function awaitingDeploy({ type }: Address): MetaroomError {
  return new MetaroomError("UNAVAILABLE", `This needs newer rules for "${type}". It waits for the deploy.`);
}

export interface PeersParts {
  readonly game: Game;
  /** The names of the backend's actions. */
  readonly actions: readonly string[];
  readonly cluster: Pick<Cluster, "processId" | "serve" | "requestAll">;
  readonly clock: Clock;
  readonly log: Log;
  /** Stores and unloads the entity, and makes that process its owner. */
  handOver(entityId: string, process: string): void;
}

export class Peers {
  readonly #parts: PeersParts;
  readonly #startedAt: number;
  #me: Peer | undefined;
  /** The processes whose rules differ from these, each with the time at which it was last heard. */
  readonly #others = new Map<string, Peer & { readonly heardAt: number }>();
  /** Those of them that take entities. */
  readonly #live = new Set<string>();
  #isStopping = false;
  #cancel: (() => void) | undefined;

  constructor(parts: PeersParts) {
    this.#parts = parts;
    this.#startedAt = parts.clock.now();
    parts.cluster.serve("rules", async (params) => {
      const other = params as unknown as Introduction;
      this.#hear(other);
      return this.#introduce(other.print !== this.#self.print);
    });
  }

  /** Whether any process runs other rules. */
  get differ(): boolean {
    return this.#live.size > 0;
  }

  /** Resolves once the other processes know these rules, and so will wait for them. */
  start(): Promise<void> {
    return this.#refresh(true);
  }

  /** Tells the other processes not to wait for this one. */
  stop(): void {
    this.#isStopping = true;
    this.#cancel?.();
    if (this.differ) void this.#refresh(true);
  }

  /** Whether every other process that may still be running has this feature of the type. */
  allHave(type: string, feature: string): boolean {
    const recent = [...this.#others.values()].filter(
      ({ heardAt }) => this.#parts.clock.now() - heardAt <= SILENCE_MS,
    );
    return recent.every(
      ({ types }) => !Object.hasOwn(types, type) || types[type]!.features.includes(feature),
    );
  }

  /** Whether another process has an entity type that these rules lack. */
  haveNewType(type: unknown): type is string {
    if (typeof type !== "string" || this.#parts.game.entities.has(type)) return false;
    return this.#livePeers().some(({ types }) => Object.hasOwn(types, type));
  }

  /**
   * If a process with newer rules has what is needed, hands the entity over to it and throws `UNAVAILABLE`.
   * The work is then tried again there. This process must own the entity.
   */
  sendOn(address: Address, need: Need): void {
    const { type } = address;
    const heirs = this.#livePeers().filter(
      (peer) => this.#isAhead(peer, type) && need(peer.types[type]!, this.#mine(type), peer),
    );
    if (heirs.length === 0) return;
    const id = idOf(address);
    this.#parts.handOver(id, heirs[(mix(0, id) >>> 0) % heirs.length]!.process);
    throw awaitingDeploy(address);
  }

  /** Like `sendOn`, for a command that could not use or read an entity whose state has a newer version. */
  sendOnToNewerVersions(address: Address): void {
    this.sendOn(address, (_theirs, _mine, { types }) =>
      Object.entries(types).some(([type, { version }]) => version > (this.#mine(type).version || Infinity)),
    );
  }

  /** Like `sendOn`, for a stored state of this version. It also waits for a process that may only be restarting. */
  awaitVersion(address: Address, version: number): void {
    this.sendOn(address, (theirs) => theirs.version >= version);
    for (const { types } of this.#others.values())
      if ((types[address.type]?.version ?? 0) >= version) throw awaitingDeploy(address);
  }

  /** What this process says of itself when it reads or borrows an entity of the type. */
  asker(type: string): Asker {
    const entity = this.#parts.game.entities.get(type);
    return { version: entity ? versionOf(entity) : 0, print: this.differ ? this.#self.print : 0 };
  }

  /** Throws `UNAVAILABLE` unless the asker would understand the entity's state as these rules hold it. */
  admit(address: Address, asker: Asker | undefined): void {
    if (!asker) return;
    const { version, print } = this.asker(address.type);
    if (asker.version > version) this.awaitVersion(address, asker.version);
    if (asker.version !== version) throw awaitingDeploy(address);
    if (asker.print !== print) this.sendOn(address, needFields);
  }

  /** Made on first use, since a single process never needs it. */
  get #self(): Peer {
    if (this.#me) return this.#me;
    const { game, actions, cluster } = this.#parts;
    const types = abilitiesOf(game, actions);
    const print = mix(0, JSON.stringify(types));
    return (this.#me = { process: cluster.processId, startedAt: this.#startedAt, print, types });
  }

  #mine(type: string): Abilities {
    return Object.hasOwn(this.#self.types, type) ? this.#self.types[type]! : NOTHING;
  }

  #livePeers(): Peer[] {
    return Array.from(this.#live, (process) => this.#others.get(process)!);
  }

  /**
   * A higher version is newer, and so are rules that only add. Otherwise the process that started later counts
   * as newer. Two processes never each take the other for the newer, so no entity goes back and forth.
   */
  #isAhead(peer: Peer, type: string): boolean {
    if (!Object.hasOwn(peer.types, type)) return false;
    const [theirs, mine] = [peer.types[type]!, this.#mine(type)];
    if (theirs.version !== mine.version) return theirs.version > mine.version;
    const adds = theirs.features.some((feature) => !mine.features.includes(feature));
    const lacks = mine.features.some((feature) => !theirs.features.includes(feature));
    return adds === lacks ? peer.startedAt > this.#startedAt : adds;
  }

  #introduce(inFull: boolean): Json {
    const { types, ...brief } = this.#self;
    return { ...brief, isStopping: this.#isStopping, ...(inFull && { types }) } as unknown as Json;
  }

  #hear({ types, isStopping, ...other }: Introduction): void {
    const { clock, log } = this.#parts;
    if (!types || other.print === this.#self.print) return;
    if (!this.#others.has(other.process))
      log.info({ other: other.process }, "Another process runs other rules");
    this.#others.set(other.process, { ...other, types, heardAt: clock.now() });
    if (isStopping) this.#live.delete(other.process);
    else this.#live.add(other.process);
  }

  async #refresh(inFull: boolean): Promise<void> {
    const { cluster, clock, log } = this.#parts;
    try {
      const answers = await cluster.requestAll("rules", this.#introduce(inFull));
      for (const other of answers as unknown as Introduction[]) this.#hear(other);
    } catch (err) {
      log.warn({ err }, "The other processes could not be asked for their rules");
    }
    for (const [process, { heardAt }] of this.#others) {
      if (clock.now() - heardAt > SILENCE_MS) this.#live.delete(process);
      if (clock.now() - heardAt > serverLimits.newerRulesWaitMs) this.#others.delete(process);
    }
    if (!this.#isStopping) this.#cancel = clock.after(REFRESH_MS, () => void this.#refresh(false));
  }
}
