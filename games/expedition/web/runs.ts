import { runOf } from "../entities/expedition.ts";
import { showFog, showRun } from "./board.ts";
import { steer } from "./controls.ts";
import { buttonsIn, element, isUsable, notify, setUsable, write, type Player, type Run } from "./page.ts";

/** Shows the profile's latest run, whichever tab began it, and the camp between runs. */
export function followRuns(session: Player): void {
  const { profile } = session;
  let run: Run | undefined;
  let stopSteering: (() => void) | undefined;

  function showStage(): void {
    const { exploring, runs } = profile.state;
    stopSteering?.();
    stopSteering = exploring && run?.state.width ? steer(run) : undefined;
    element("camp").hidden = exploring;
    if (runs > 0) write("camp-title", `Expedition ${runs} is complete!`);
    (exploring ? element("board") : buttonsIn("camp")[0]!).focus();
  }

  async function enterLatest(): Promise<void> {
    const { runs } = profile.state;
    void run?.close();
    run = undefined;
    showFog(session.config.map.width, session.config.map.height);
    write("news", "");
    showStage();
    const remote = session.entity(runOf(session.playerId, runs));
    // A run that is over is not worth a subscription.
    if (runs === 0 || !(await remote.queries.isOpen())) return;
    const opened = await remote.subscribe();
    if (runs !== profile.state.runs) return opened.close();
    run = opened;
    showRun(run);
    run.watch("width", showStage);
    showStage();
    if (run.state.cells.length > 0) return;
    await (run.state.source === "server" ? run.commands.fetchMap() : run.commands.drawMap()).catch(
      (error) => {
        // Another tab was quicker, and its map is on the way.
        if (error.code !== "MAPPED") throw error;
      },
    );
  }

  function enter(): void {
    enterLatest().catch((error: Error & { code?: string }) => {
      if (error.code === "UNAVAILABLE") enter();
      else if (session.status === "online")
        notify(`The run did not load. ${error.message}`, { reload: true });
    });
  }

  profile.watch("runs", enter);
  profile.watch("exploring", showStage);
  for (const button of buttonsIn("camp")) {
    const source = button.dataset.source as "predicted" | "server";
    button.onclick = async () => {
      if (!isUsable(button)) return;
      for (const each of buttonsIn("camp")) setUsable(each, false);
      await profile.commands.startRun({ source }).catch((error: Error) => write("news", error.message));
      for (const each of buttonsIn("camp")) setUsable(each, true);
    };
  }
  enter();
}
