/** The player's name and rating, and the leaderboard. */
import type { MetaroomError } from "metaroom/client";
import game from "../game.ts";
import { Name, nameOf } from "../rules/names.ts";
import type { Connected, GameSession } from "./connection.ts";
import { byId, element, fill, muted, playerName, plural, recordText, setText } from "./dom.ts";

const LEADERS = 10;
/** An index sends no updates, so the page reads it again this often. */
const REREAD_MS = 5000;

/** The best players, and below them this player if they are not among those. */
async function drawLeaders(session: GameSession): Promise<void> {
  const { playerId } = session;
  const board = session.index(game.profile, "rating");
  const [{ rows }, own] = await Promise.all([board.list({ limit: LEADERS }), board.ranks([playerId])]);
  const shown = rows.some(({ key }) => key === playerId) ? rows : [...rows, ...own];
  const items = shown.map(({ key, value, rank, row }) =>
    element(
      "li",
      {},
      muted(`${rank}.`),
      playerName(row.name, key === playerId),
      muted(plural(row.games, "game")),
      element("strong", {}, String(value)),
    ),
  );
  fill(byId("leaders"), items);
  setText(byId("rank"), own[0] ? `Your rank: ${own[0].rank}` : "");
}

export function showStandings({ session }: Connected): void {
  const { profile, playerId } = session;
  const input = byId<HTMLInputElement>("name");
  const drawName = (): void => void (input.value = nameOf(profile.state, playerId));
  const reread = (): void => {
    if (document.hidden || session.status !== "online") return;
    drawLeaders(session).catch(({ code }: MetaroomError) =>
      setText(
        byId("rank"),
        code === "INDEX_NOT_READY" ? "The ranks are being counted…" : "The ranks may be out of date.",
      ),
    );
  };
  const drawRecord = (): void => {
    const { versus } = profile.state;
    setText(byId("versus"), `Rating ${versus.rating} · ${recordText(versus)}`);
    reread();
  };
  const complain = (text: string): void => {
    setText(byId("name-error"), text);
    input.ariaInvalid = String(text !== "");
  };
  input.oninput = () => complain("");
  byId("rename").onsubmit = (event) => {
    event.preventDefault();
    const { data: name, error } = Name.safeParse(input.value);
    if (error) return complain(error.issues[0]!.message);
    profile.commands.rename({ name }).then(reread, ({ message }: MetaroomError) => complain(message));
  };
  profile.watch("name", drawName);
  profile.watch("versus", drawRecord);
  setInterval(reread, REREAD_MS);
  drawName();
  drawRecord();
}
