/** One server's connection to the database. It fails in every way that the `Store` contract allows. */
import { copyJson } from "../../../server/stores/patch.ts";
import type { Outcome, Store, Write } from "../../../server/stores/store.ts";
import { idOf } from "../../../shared/define/refs.ts";
import type { Host } from "../core/event-loop.ts";
import { InjectedError, type Simulation } from "../core/simulation.ts";
import type { Database } from "./database.ts";

export const WHOLE_STORE = "the store";

export interface StoreParts {
  readonly sim: Simulation;
  readonly database: Database;
  /** Holds the notes of all servers. */
  readonly notes: Store;
  readonly host: Host;
  /** Hears that a write of this server has just arrived, and that its answer has not left yet. */
  onWrite(writes: readonly Write[]): void;
}

export function simulatedStore({ sim, database, notes, host, onWrite }: StoreParts): Store {
  const { loop, random } = sim;
  /** The groups that have been sent and have not landed yet. A store does not repeat a write that still runs. */
  const running = new Set<readonly Write[]>();

  /** Runs `work` at the database. `work` may set `trip.backMs` to delay its answer. */
  function call<T>(work: (trip: { backMs: number }) => T | Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const arrive = async (): Promise<void> => {
        const trip = { backMs: sim.hop() };
        try {
          if (database.outages.includes(WHOLE_STORE)) throw new InjectedError("The store is down.");
          const result = await work(trip);
          loop.after(trip.backMs, () => resolve(result), host);
        } catch (error) {
          loop.after(trip.backMs, () => reject(error), host);
        }
      };
      loop.after(sim.hop(), () => void arrive(), loop.outside);
    });
  }

  function read<T>(what: string, work: () => T | Promise<T>): Promise<T> {
    return call((trip) => {
      if (database.outages.includes(what) || sim.strikes("read fails", `${host.name} ${what}`))
        throw new InjectedError("The read failed.");
      if (sim.strikes("read late", `${host.name} ${what}`)) trip.backMs = sim.span(50, 6000);
      return work();
    });
  }

  function changeNotes(work: () => Promise<void>): Promise<void> {
    return call(async () => {
      if (sim.strikes("write fails", "a note")) throw new InjectedError("The write failed.");
      await work();
      if (sim.strikes("write lands, then throws", "a note")) throw new InjectedError("The answer was lost.");
    });
  }

  function commitGroup(group: readonly Write[]): Outcome | "unknown" {
    const where = `${host.name} ${group.map(idOf).join(" ")}`;
    if (running.has(group)) return "unknown";
    if (sim.strikes("write lands late", where)) {
      running.add(group);
      loop.after(sim.span(10, 10_000), () => (running.delete(group), database.commit(group, host.name)));
      return "unknown";
    }
    if (!sim.strikes("write's outcome unknown", where)) return database.commit(group, host.name);
    if (random.chance(0.5)) database.commit(group, host.name);
    return "unknown";
  }

  return {
    // The runtime calls none of the methods that are not replaced below.
    ...notes,
    load: (address) => read(idOf(address), () => copyJson(database.documents.get(idOf(address)))),
    loadField: (address, field) =>
      read(idOf(address), () => copyJson(database.documents.get(idOf(address))?.[field])),
    due: (...args) => read("due", () => database.due(...args)),
    getNote: (kind, id) => read("a note", () => notes.getNote(kind, id)),
    listNotes: (kind, filter) => read("notes", () => notes.listNotes(kind, filter)),
    putNote: (note) => changeNotes(() => notes.putNote(note)),
    deleteNotes: (kind, filter) => changeNotes(() => notes.deleteNotes(kind, filter)),
    commit: (groups) =>
      call((trip) => {
        const where = `${host.name} ${groups.flat().map(idOf).join(" ")}`;
        if (sim.strikes("write fails", where)) throw new InjectedError("The write failed.");
        const outcomes = groups.map(commitGroup);
        onWrite(groups.flat());
        if (sim.strikes("write's answer late", where)) trip.backMs = sim.span(50, 6000);
        if (sim.strikes("write lands, then throws", where)) throw new InjectedError("The answer was lost.");
        return outcomes;
      }),
  };
}
