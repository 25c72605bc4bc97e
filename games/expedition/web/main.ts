import { connect, type Status } from "metaroom/client";
import game from "../game.ts";
import { element, notify, write, type Player } from "./page.ts";
import { followRuns } from "./runs.ts";
import { showSupplies } from "./supplies.ts";

const NEWER = "A newer version of the game is out. Reload to play it.";
const NOTICES: Record<Status, string | undefined> = {
  online: undefined,
  offline: "Offline. Keep exploring: your steps are sent when the connection is back.",
  outdated: NEWER,
  closed: "The server has ended this session.",
};

function play(session: Player): void {
  const main = document.querySelector("main")!;
  function showStatus(): void {
    const { status, predicting } = session;
    main.inert = status === "outdated" || status === "closed";
    if (predicting) notify(NOTICES[status], { reload: main.inert });
    else notify(NEWER, { reload: true });
  }
  session.on("status", showStatus);
  session.on("rulesChanged", showStatus);
  session.on("error", ({ message }) => write("news", message));
  main.hidden = false;
  showStatus();
  showSupplies(session);
  followRuns(session);
}

element("reload").onclick = () => location.reload();
connect(game).then(play, (error: Error) => notify(`Could not connect. ${error.message}`, { reload: true }));
