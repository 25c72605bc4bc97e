/** Connecting, and showing how the connection is. */
import { connect, MetaroomError, type Handle, type Session, type Status } from "metaroom/client";
import { lobby } from "../entities/lobby.ts";
import game from "../game.ts";
import { deviceKey, keepDeviceKey, newDeviceKey } from "./address.ts";
import { byId, plural, setText, toast } from "./dom.ts";

export type GameSession = Session<typeof game>;

export interface Connected {
  readonly session: GameSession;
  readonly lobby: Handle<typeof lobby>;
}

const RETRY_MS = 2000;
const UPDATED = "The game has been updated. Reload the page to play on.";
const LABELS: Record<Status, string> = {
  online: "Online",
  offline: "Offline",
  outdated: "Outdated",
  closed: "Disconnected",
};

function showStatus(status: Status): void {
  byId("connection").dataset.status = status;
  setText(byId("connection"), LABELS[status]);
}

function showBanner(text: string): void {
  byId("banner").hidden = false;
  setText(byId("banner-text"), text);
  byId("reload").onclick = () => location.reload();
}

async function connectOnce(): Promise<Connected> {
  const session = await connect(game, { deviceKey: deviceKey() });
  try {
    return { session, lobby: await session.entity(lobby.ref()).subscribe() };
  } catch (error) {
    await session.close();
    throw error;
  }
}

/** Makes this browser the player whose code it is, from the next load on. */
export async function redeem(transferCode: string): Promise<void> {
  const key = newDeviceKey();
  const session = await connect(game, { transferCode, deviceKey: key, timeoutMs: 30_000 });
  if (key) keepDeviceKey(key);
  await session.close();
}

/** A session reconnects by itself, but `connect` gives up. This tries on, unless the server has refused. */
export async function connectPatiently(): Promise<Connected | undefined> {
  for (;;) {
    try {
      const connected = await connectOnce();
      byId("banner").hidden = true;
      return connected;
    } catch (error) {
      if (!(error instanceof MetaroomError)) throw error;
      if (error.code !== "UNAVAILABLE" && error.code !== "RATE_LIMITED") {
        showStatus(error.code === "OUTDATED" ? "outdated" : "closed");
        showBanner(error.code === "OUTDATED" ? UPDATED : error.message);
        return undefined;
      }
      showStatus("offline");
      showBanner("The server does not answer. Still trying…");
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }
}

export function showConnection(session: GameSession): void {
  showStatus(session.status);
  session.on("status", (status) => {
    showStatus(status);
    if (status !== "outdated" && status !== "closed") return;
    showBanner(status === "outdated" ? UPDATED : "The server has ended this session.");
    byId("app").inert = true;
    byId("reload").focus();
  });
  session.on("pending", (count) => {
    byId("pending").hidden = count === 0;
    setText(byId("pending"), `${plural(count, "move")} pending`);
  });
  session.on("rulesChanged", () =>
    showBanner("The game has been updated. Reload the page for instant moves."),
  );
  // Every command that the page does not await reports its failure here.
  session.on("error", ({ code, message }) => {
    if (code === "CLOSED") return;
    // The error that ends the session says why, such as a ban or an erasure.
    if (session.status === "closed") showBanner(`${message} Player id: ${session.playerId}`);
    else toast(message);
  });
}
