import { connect, type Status } from "metaroom/client";
import game from "../game.ts";
import { showAccount } from "./account.ts";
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
  const app = element("app");
  function showStatus(): void {
    const { status, predicting } = session;
    app.inert = status === "outdated" || status === "closed";
    if (predicting) notify(NOTICES[status], { reload: app.inert });
    else notify(NEWER, { reload: true });
    element("rename").inert = app.inert;
    if (app.inert) element("reload").focus();
  }
  session.on("status", showStatus);
  session.on("rulesChanged", showStatus);
  session.on("error", ({ code, message }) => {
    // The error that ends the session says why, such as a ban or an erasure.
    if (session.status === "closed" && code !== "CLOSED") notify(message, { reload: true });
    else write("news", message);
  });
  app.hidden = false;
  showStatus();
  showAccount(session);
  showSupplies(session);
  followRuns(session);
}

element("reload").onclick = () => location.reload();
connect(game).then(play, (error: Error) => notify(`Could not connect. ${error.message}`, { reload: true }));
