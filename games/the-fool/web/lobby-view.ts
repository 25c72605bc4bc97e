import type { Handle, Session } from "metaroom/client";
import { safeName, watchPlace, type Lobby, type LobbyPlayer, type Place } from "metaroom/lobby";
import type game from "../game.ts";
import { Name } from "../rules/names.ts";
import { cardFace } from "./card.ts";
import { byId, element, keepingFocus, nameTag, notify, setText, showList, type Child } from "./dom.ts";
import { otherPlayerUrl } from "./player.ts";

const namesOf = (players: readonly LobbyPlayer[]): Child[] =>
  players.flatMap(({ name }) => [", ", nameTag(name)]).slice(1);
const seats = (): number => Number(document.querySelector<HTMLInputElement>("[name=seats]:checked")!.value);

function offer(words: Child[], action: string, onclick: () => unknown): HTMLElement {
  const text = element("span", "", ...words);
  const button = Object.assign(element("button", "", action), { onclick });
  button.setAttribute("aria-label", `${action}: ${text.textContent}`);
  return element("li", "", text, button);
}

function drawLists({ state, commands }: Handle<Lobby>, playerId: string): void {
  const tables = [...state.tables].filter(([, { players }]) => !players.some(({ id }) => id === playerId));
  showList("tables", tables, ([table, { players, seats }]) =>
    offer(
      [...namesOf(players), ` (${players.length} of ${seats})`],
      "Join",
      () => void commands.joinTable({ table }),
    ),
  );
  const matches = [...state.matches].sort(([, a], [, b]) => b.since - a.since);
  showList("matches", matches, ([key, { players }]) =>
    offer(namesOf(players), "Watch", () => (location.hash = `table=${key}`)),
  );
  setText("online", `${Math.max(1, state.online)} online`);
  setText("players", ...namesOf(state.players));
}

function titleOf(place: Place): string {
  if (place.status === "queued") return `Looking for a game of ${place.seats}…`;
  if (place.status !== "seated") return "Shuffling…";
  return `${place.private ? "Private" : "Open"} table: ${place.players.length} of ${place.seats} seated`;
}

function drawPlace(place: Place, playerId: string): void {
  const isIdle = place.status === "idle";
  const switched = byId("choices").hidden === isIdle;
  const seated = place.status === "seated" ? place : undefined;
  const hosts = seated?.players[0]!.id === playerId;
  const invite = seated ? `#join=${seated.table}` : "";
  byId("choices").hidden = !isIdle;
  byId("waiting").hidden = isIdle;
  setText("waiting-title", titleOf(place));
  showList("company", seated?.players ?? [], ({ name, rating }) =>
    element("li", "", nameTag(name), element("span", "", String(rating))),
  );
  byId("inviting").hidden = !seated;
  byId<HTMLInputElement>("invite").value = location.origin + location.pathname + invite;
  byId<HTMLAnchorElement>("second").href = otherPlayerUrl() + invite;
  byId("fill").hidden = !hosts;
  byId("start").hidden = !hosts || seated.players.length < 2;
  byId("cancel").hidden = !seated && place.status !== "queued";
  if (switched) byId(isIdle ? "play-title" : "waiting-title").focus();
}

/** The name that is typed in. If it is no name, the page says why. */
function checkName(): string | undefined {
  const input = byId<HTMLInputElement>("name");
  const { data: name, error } = Name.safeParse(input.value);
  setText("name-error", error?.issues[0]!.message ?? "");
  input.setAttribute("aria-invalid", String(Boolean(error)));
  return name;
}

function saveName(profile: Session<typeof game>["profile"]): Promise<void> | undefined {
  const name = checkName();
  return name === undefined ? undefined : profile.commands.rename({ name });
}

/** Keeps the lobby's panels current, and leads the page to a table when a game is found. */
export function showLobby(session: Session<typeof game>, lobby: Handle<Lobby>): void {
  const { commands } = lobby;
  const { profile, playerId } = session;
  const name = byId<HTMLInputElement>("name");
  name.value = safeName(profile.state.name);
  // While typing, since a complaint that came or went on leaving the field would move the button under the pointer.
  name.oninput = checkName;
  name.onchange = () => void saveName(profile)?.catch(notify);
  byId("rename").onsubmit = (event) => event.preventDefault();
  byId("fan").append(...["6♣", "J♦", "Q♠", "K♥", "A♠"].map((card) => cardFace(card)));
  byId("invite").onfocus = () => byId<HTMLInputElement>("invite").select();

  /** The lobby reads the name from the stored profile, so a new name must be there first. */
  const onChoice = (id: string, choose: () => Promise<unknown>): void => {
    byId(id).onclick = () => saveName(profile)?.then(choose).catch(notify) ?? name.focus();
  };
  onChoice("quick", () => commands.quickMatch({ seats: seats() }));
  onChoice("open", () => commands.openTable({ seats: seats() }));
  onChoice("private", () => commands.openTable({ seats: seats(), private: true }));
  onChoice("bots", () =>
    Promise.all([commands.openTable({ seats: seats(), private: true }), commands.startTable({ bots: true })]),
  );
  byId("fill").onclick = () => void commands.startTable({ bots: true });
  byId("start").onclick = () => void commands.startTable({ bots: false });
  byId("cancel").onclick = () => void commands.cancel();

  lobby.onChange(() => keepingFocus(() => drawLists(lobby, playerId)));
  drawLists(lobby, playerId);
  watchPlace(session, lobby, (place) => {
    keepingFocus(() => drawPlace(place, playerId));
    if (place.status !== "matched") return;
    location.hash = `table=${place.match}`;
    void commands.dismiss({ match: place.match });
  });
}
