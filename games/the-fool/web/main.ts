/** Connects, and shows what the address names: `#table=KEY`, an invitation `#join=ID`, or the lobby. */
import { connect, MetaroomError, type Handle, type Session, type Status } from "metaroom/client";
import type { Lobby } from "metaroom/lobby";
import { lobby } from "../entities/lobby.ts";
import { table } from "../entities/table.ts";
import game from "../game.ts";
import { byId, focusScreen, notify, setText } from "./dom.ts";
import { showLobby } from "./lobby-view.ts";
import { deviceKey } from "./player.ts";
import { showTable } from "./table-view.ts";
import { count } from "./words.ts";

type Player = Session<typeof game>;

const BANNERS: Record<Status, string> = {
  online: "",
  offline: "Offline. Reconnecting; your moves are kept.",
  outdated: "The game has been updated. Reload to go on.",
  closed: "The connection has ended.",
};

function showBanner(text: string, offersReload: boolean): void {
  setText("banner-text", text);
  byId("banner").classList.toggle("quiet", text === "");
  byId("reload").hidden = !offersReload;
}

function showRecord({ profile: { state } }: Player): void {
  setText("record", `${count(state.games, "game")} · ${state.timesFool}× the Fool · rating ${state.rating}`);
}

function show(screen: "lobby" | "table"): void {
  const switched = !byId(screen === "lobby" ? "table" : "lobby").hidden;
  byId("lobby").hidden = screen !== "lobby";
  byId("table").hidden = screen !== "table";
  if (!switched) return;
  scrollTo(0, 0);
  focusScreen();
}

function follow(session: Player, hall: Handle<Lobby>): void {
  let leave: (() => Promise<void>) | undefined;
  async function route(): Promise<void> {
    const address = new URLSearchParams(location.hash.slice(1));
    const [key, invitation] = [address.get("table"), address.get("join")];
    if (!key) show("lobby");
    await leave?.();
    leave = undefined;
    if (key) {
      const view = await session.entity(table.ref(key)).subscribe();
      const stop = showTable(session, view);
      leave = () => stop().then(() => view.close());
      show("table");
    } else if (invitation) {
      history.replaceState(null, "", location.pathname + location.search);
      await hall.commands.joinTable({ table: invitation });
    }
  }
  // One at a time, or a slow subscription could draw over the screen that followed it.
  let routing = Promise.resolve();
  const next = (): void => {
    routing = routing.then(route).catch((error: MetaroomError) => {
      notify(error.code === "NOT_FOUND" ? { message: "There is no such table." } : error);
      show("lobby");
    });
  };
  const { table: going } = session.profile.state;
  if (going && !location.hash) history.replaceState(null, "", `#table=${going}`);
  addEventListener("hashchange", next);
  next();
}

byId("reload").onclick = () => location.reload();
try {
  const session = await connect(game, { deviceKey: deviceKey() });
  const showStatus = (): void => {
    const status = session.status === "online" && !session.predicting ? "outdated" : session.status;
    showBanner(BANNERS[status], status === "outdated" || status === "closed");
  };
  session.on("status", showStatus);
  session.on("rulesChanged", showStatus);
  session.on("error", (error) => {
    // The error that ends the session says why, such as a ban or an erasure.
    if (session.status === "closed" && error.code !== "CLOSED") showBanner(error.message, true);
    else notify(error);
  });
  setText("player-id", session.playerId);
  byId("account").hidden = false;
  session.profile.onChange(() => showRecord(session));
  const hall = await session.entity(lobby.ref()).subscribe();
  showStatus();
  showRecord(session);
  showLobby(session, hall);
  follow(session, hall);
} catch (error) {
  if (!(error instanceof MetaroomError)) throw error;
  showBanner(error.code === "OUTDATED" ? BANNERS.outdated : `Cannot connect. ${error.message}`, true);
}
