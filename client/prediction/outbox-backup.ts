import { MetaroomError } from "../../shared/errors.ts";
import type { Core } from "../core.ts";
import type { Pending } from "./pending.ts";
import { FORMAT, type Kept, type Shelf } from "../storage/stored-commands.ts";

/** Keeps a session's own unanswered commands on the shelf. */
export class Keeper {
  readonly #core: Core;
  readonly #shelf: Shelf;
  /** Each with the revision that was confirmed at its call. */
  readonly #kept = new Map<Pending, readonly [record: Kept, revision: number]>();
  /** The latest command that was not stored. Later ones would overtake it after a reload, so they are not either. */
  #unstored: Pending | undefined;
  #index = 0;
  #time = 0;

  constructor(core: Core, shelf: Shelf) {
    this.#core = core;
    this.#shelf = shelf;
  }

  add(pending: Pending): void {
    const { channel, command, args, seq } = pending;
    const record: Kept = {
      format: FORMAT,
      client: this.#core.client,
      type: channel.entity.name,
      key: channel.key,
      seq: seq!,
      index: this.#index++,
      time: (this.#time = Math.max(this.#time, pending.time)),
      name: command.name,
      args: args === undefined ? [] : [args],
    };
    if (this.#unstored?.answered !== false) {
      if (this.#shelf.put(record)) return void this.#kept.set(pending, [record, channel.revision]);
      const message = `The storage has no room for "${command.name}". It goes on, but a reload before its answer may lose it and later commands.`;
      this.#core.report(new MetaroomError("SAVE_FAILED", message));
    }
    this.#unstored = pending;
  }

  /** Call it before the command is first sent. */
  sending(pending: Pending): void {
    const [record] = this.#kept.get(pending) ?? [];
    if (record) this.#shelf.mark(record, pending.since!);
  }

  remove(pending: Pending): void {
    const [record] = this.#kept.get(pending) ?? [];
    if (record) this.#shelf.remove(record);
    this.#kept.delete(pending);
  }

  /** Counts as sent what another tab has sent, having taken this one for closed. It goes oldest first. */
  review(queue: readonly Pending[]): void {
    for (const pending of queue) {
      const [record, revision] = this.#kept.get(pending) ?? [];
      if (!record || pending.since !== undefined) continue;
      const stored = this.#shelf.reread(record);
      if (stored && stored.since === undefined) return;
      pending.since = revision;
    }
  }
}
