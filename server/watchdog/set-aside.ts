import { messageOf } from "../../shared/errors.ts";
import type { Log } from "../runtime/support/log.ts";
import { MOST_CHARACTERS } from "./current-run.ts";
import {
  listRecords,
  readRecord,
  removeRecord,
  runningFile,
  SET_ASIDE_MS,
  writeRecord,
  type HangRecord,
} from "./records.ts";

/** Beyond this many records, the oldest go. */
export const MOST_RECORDS = 1000;

export interface SetAsideParts {
  readonly folder: string;
  readonly build: string;
  /** Begins the names of the files that this watchdog writes. */
  readonly id: string;
  readonly log: Log;
  now(): number;
}

const handlerKey = (entity: string, name: string): string => `${entity.split(":", 1)[0]} ${name}`;
const runKey = (entity: string, name: string, args = "any"): string =>
  JSON.stringify([entity.slice(0, MOST_CHARACTERS), name.slice(0, MOST_CHARACTERS), args]);

/** The runs that have hung lately, in this process or in another with the same folder. */
export class SetAside {
  readonly #parts: SetAsideParts;
  /** By file. Records of other builds are kept too, so that their files are read once and removed in time. */
  readonly #records = new Map<string, HangRecord>();
  /** Records that have no file, because it could not be written. */
  readonly #unwritten = new Set<string>();
  /** Files that could not be read or removed, and were reported. */
  #ignored = new Set<string>();
  #isFolderReported = false;
  #names = new Set<string>();
  #handlers = new Set<string>();
  #runs = new Map<string, number>();
  #count = 0;

  constructor(parts: SetAsideParts) {
    this.#parts = parts;
  }

  /** Whether this handler has hung on any entity of the type. It is asked before every run. */
  hasHung(entity: string, name: string): boolean {
    return this.#names.size > 0 && this.#names.has(name) && this.#handlers.has(handlerKey(entity, name));
  }

  /** The time until which this very run is refused, if it is. */
  refusedUntil(entity: string, name: string, args: string): number | undefined {
    return this.#runs.get(runKey(entity, name, args)) ?? this.#runs.get(runKey(entity, name));
  }

  /** Sets aside a run that has been stopped, in place of what the watchdog's thread recorded about it. */
  add(entity: string, name: string, args: string, run: number): void {
    const { folder, build, id, log, now } = this.#parts;
    const file = `${id}-${++this.#count}.json`;
    const record = { build, entity, name, args, until: now() + SET_ASIDE_MS };
    this.#records.set(file, record);
    try {
      writeRecord(folder, file, record);
      removeRecord(folder, runningFile(id, run));
    } catch (error) {
      this.#unwritten.add(file);
      log.error(
        { folder, entity, handler: name, reason: messageOf(error) },
        "A stopped handler could not be recorded, so only this process sets it aside. Make DATA_DIR writable",
      );
    }
    this.#dropOld();
    this.#index();
  }

  /** Takes up the files that have come or gone, and ends the records whose time is over. */
  refresh(): void {
    const { id } = this.#parts;
    const listed = this.#list() ?? [...this.#records.keys()];
    if (listed.length + this.#records.size === 0) return;
    const files = new Set(listed);
    const before = [...this.#records.keys()].join();
    this.#ignored = new Set(listed.filter((file) => this.#ignored.has(file)));
    for (const file of this.#records.keys())
      if (!files.has(file) && !this.#unwritten.has(file)) this.#records.delete(file);
    for (const file of files)
      if (!this.#records.has(file) && !this.#ignored.has(file) && !file.startsWith(id)) this.#read(file);
    this.#dropOld();
    if ([...this.#records.keys()].join() !== before) this.#index();
  }

  #list(): string[] | undefined {
    const { folder, log } = this.#parts;
    try {
      const files = listRecords(folder);
      this.#isFolderReported = false;
      return files;
    } catch (error) {
      if (!this.#isFolderReported) {
        log.warn(
          { folder, reason: messageOf(error) },
          "The handlers that other processes have set aside cannot be read. Make DATA_DIR a readable folder",
        );
      }
      this.#isFolderReported = true;
      return undefined;
    }
  }

  #read(file: string): void {
    const { folder, build, log, now } = this.#parts;
    try {
      const record = readRecord(folder, file);
      if (!record) return;
      this.#records.set(file, record);
      if (record.build !== build || record.until <= now()) return;
      log.warn(
        { entity: record.entity, handler: record.name, until: new Date(record.until).toISOString() },
        "A handler that hung in another process, or before a restart, is set aside",
      );
    } catch (error) {
      this.#ignore(file, error);
    }
  }

  #dropOld(): void {
    const { folder, now } = this.#parts;
    const time = now();
    for (const [file, { until }] of [...this.#records].sort(([, a], [, b]) => a.until - b.until)) {
      if (until > time && this.#records.size <= MOST_RECORDS) return;
      this.#records.delete(file);
      try {
        if (!this.#unwritten.delete(file)) removeRecord(folder, file);
      } catch (error) {
        this.#ignore(file, error);
      }
    }
  }

  #ignore(file: string, error: unknown): void {
    const { folder, log } = this.#parts;
    this.#ignored.add(file);
    log.warn(
      { folder, file, reason: messageOf(error) },
      "A file of set-aside handlers is ignored. Delete it",
    );
  }

  #index(): void {
    const records = [...this.#records.values()].filter(({ build }) => build === this.#parts.build);
    this.#names = new Set(records.map(({ name }) => name));
    this.#handlers = new Set(records.map(({ entity, name }) => handlerKey(entity, name)));
    this.#runs = new Map(records.map(({ entity, name, args, until }) => [runKey(entity, name, args), until]));
  }
}
