/** The files that tell other processes, and this one after a restart, which runs are set aside. */
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isRecord } from "../../shared/value.ts";

export const SET_ASIDE_MS = 600_000;

export interface HangRecord {
  readonly build: string;
  readonly entity: string;
  readonly name: string;
  /** A hash of the arguments. Only the main thread knows them; a record without it covers all arguments. */
  readonly args?: string | undefined;
  /** When the record ends, in milliseconds since 1970. */
  readonly until: number;
}

/** The file that a watchdog's thread writes for a run that is over its limit and has not been stopped yet. */
export const runningFile = (watchdogId: string, run: number): string => `${watchdogId}-running-${run}.json`;

/** Each file is written once, under a name of its own, and appears whole. So processes need no lock. */
export function writeRecord(folder: string, file: string, record: HangRecord): void {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, file);
  writeFileSync(`${path}.new`, `${JSON.stringify(record)}\n`);
  renameSync(`${path}.new`, path);
}

export function removeRecord(folder: string, file: string): void {
  rmSync(join(folder, file), { force: true });
}

export function listRecords(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })) return [];
  return readdirSync(folder).filter((file) => file.endsWith(".json"));
}

/** Undefined if another process has just removed the file. */
export function readRecord(folder: string, file: string): HangRecord | undefined {
  let record: unknown;
  try {
    record = JSON.parse(readFileSync(join(folder, file), "utf8"));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
  const isValid =
    isRecord(record) &&
    [record.build, record.entity, record.name, record.args ?? ""].every((text) => typeof text === "string") &&
    !Number.isNaN(new Date(record.until as number).getTime()) &&
    typeof record.until === "number";
  if (!isValid) throw new Error("it is not a record of a handler that hung");
  return record as HangRecord;
}
