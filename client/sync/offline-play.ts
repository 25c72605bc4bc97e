import type { MetaroomError } from "../../shared/errors.ts";
import type { Core } from "../core.ts";
import { Keeper } from "../prediction/outbox-backup.ts";
import { recover, showAlive } from "./recover.ts";
import { Shelf, type CommandStorage } from "../storage/stored-commands.ts";

/** Delivers what closed tabs left, lets the session `join`, and keeps its commands from then on. */
export async function withOfflinePlay<T>(
  core: Core,
  storage: CommandStorage,
  timeoutMs: number,
  join: () => Promise<T>,
): Promise<T> {
  const shelf = new Shelf(storage, core.game.name, core.playerId);
  const errors: MetaroomError[] = [];
  await recover({ core, shelf, timeoutMs, report: (error) => errors.push(error) });
  const joined = await join();
  core.keeper = new Keeper(core, shelf);
  showAlive(core);
  // By the next task the page has had its chance to listen.
  core.clock.after(0, () => errors.forEach((error) => core.report(error)));

  // A tab may have been closed while the network was away.
  const errand = { core, shelf, timeoutMs, report: (error: MetaroomError) => core.report(error) };
  let recovering = Promise.resolve();
  core.events.on("status", (status) => {
    if (status === "online") recovering = recovering.then(() => recover(errand)).catch(() => {});
  });
  return joined;
}
