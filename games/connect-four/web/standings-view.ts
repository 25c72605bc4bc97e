/** The player's name and rating, and the leaderboard. */
import { NAME_LENGTH, nameOf } from "../rules/names.ts";
import type { Connected } from "./connection.ts";
import { byId, element, fill, muted, playerName, plural, recordText, setText } from "./dom.ts";

const LEADERS = 10;

export function showStandings({ session, leaderboard }: Connected): void {
  const { profile, playerId } = session;
  const input = byId<HTMLInputElement>("name");
  const drawName = (): void => void (input.value = nameOf(profile.state, playerId));
  const drawRecord = (): void => {
    const { versus } = profile.state;
    setText(byId("versus"), `Rating ${versus.rating} · ${recordText(versus)}`);
  };
  const drawLeaders = (): void => {
    const rows = leaderboard.queries
      .top({ count: LEADERS })
      .map(({ id, entry }, index) =>
        element(
          "li",
          {},
          muted(`${index + 1}.`),
          playerName(entry.name, id === playerId),
          muted(plural(entry.games, "game")),
          element("strong", {}, String(entry.rating)),
        ),
      );
    fill(byId("leaders"), rows);
  };
  input.maxLength = NAME_LENGTH;
  byId("rename").onsubmit = (event) => {
    event.preventDefault();
    void profile.commands.rename({ name: input.value });
  };
  profile.watch("name", drawName);
  profile.watch("versus", drawRecord);
  leaderboard.onChange(drawLeaders);
  drawName();
  drawRecord();
  drawLeaders();
}
