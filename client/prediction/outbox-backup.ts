import { MetaroomError } from "../../shared/errors.ts";
import type { StoredCommand, StoredCommands } from "../storage/stored-commands.ts";
import type { Pending } from "./pending.ts";

/** Stores the commands in all of a session's outboxes, so that another tab can send them if this one closes. */
export class OutboxBackup {
  readonly #stored: StoredCommands;
  readonly #client: string;
  readonly #report: (error: MetaroomError) => void;
  /** Each command's record, with the revision that was confirmed when the page called it. */
  readonly #records = new Map<Pending, readonly [record: StoredCommand, revision: number]>();
  /** The latest command that was not stored. Until its answer no later one is, or a reload would change the order. */
  #unstored: Pending | undefined;
  #index = 0;
  #time = 0;

  constructor(stored: StoredCommands, client: string, report: (error: MetaroomError) => void) {
    this.#stored = stored;
    this.#client = client;
    this.#report = report;
  }

  add(pending: Pending): void {
    const { copy, command, args, seq } = pending;
    const { version, commandMigrations } = copy.entity.options;
    const record: StoredCommand = {
      scope: this.#stored.scope,
      format: commandMigrations ? 2 : 1,
      version,
      client: this.#client,
      type: copy.entity.name,
      key: copy.key,
      seq: seq!,
      index: this.#index++,
      time: (this.#time = Math.max(this.#time, pending.time)),
      name: command.name,
      args: args === undefined ? [] : [args],
    };
    if (this.#unstored && !this.#unstored.isAnswered) this.#unstored = pending;
    else if (this.#stored.put(record)) this.#records.set(pending, [record, copy.revision]);
    else this.#goOnUnstored(pending);
  }

  /** Call it just before the command is first sent. */
  markSent(pending: Pending): void {
    const [record] = this.#records.get(pending) ?? [];
    if (record && !this.#stored.markSent(record, pending.since!)) this.#goOnUnstored(pending);
  }

  /** Leaves the command's record to recovery. Returns whether there is one. */
  release(pending: Pending): boolean {
    const [record] = this.#records.get(pending) ?? [];
    this.#records.delete(pending);
    return !!record && !!this.#stored.reread(record);
  }

  remove(pending: Pending): void {
    const [record] = this.#records.get(pending) ?? [];
    if (record) this.#stored.remove(record);
    this.#records.delete(pending);
  }

  /**
   * Sets `since` on the commands that another tab has sent because it took this tab for closed. That tab sends
   * the oldest first, so the search ends at the first record that is still unsent.
   */
  noteSentByOtherTabs(queue: readonly Pending[]): void {
    for (const pending of queue) {
      const [record, revision] = this.#records.get(pending) ?? [];
      if (!record || pending.since !== undefined) continue;
      const current = this.#stored.reread(record);
      if (current && current.since === undefined) return;
      pending.since = revision;
    }
  }

  /** Reports only the first of a run of commands that are not stored. */
  #goOnUnstored(pending: Pending): void {
    if (this.#unstored && !this.#unstored.isAnswered) return;
    this.#unstored = pending;
    const message = `The storage has no room for "${pending.command.name}". It goes on, but a reload before its answer may lose it and later commands.`;
    this.#report(new MetaroomError("SAVE_FAILED", message));
  }
}
