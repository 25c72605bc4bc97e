/** The lobby: the player's own place in it, and the lists that everyone sees. */
import { safeName, watchPlace, type Place } from "metaroom/lobby";
import { goTo, inAddress, invitationLink, nextGuestLink } from "./address.ts";
import type { Connected } from "./connection.ts";
import { byId, element, fill, muted, playerName, setText } from "./dom.ts";

function button(
  id: string,
  label: string,
  act: () => unknown,
  more: Partial<HTMLButtonElement> = {},
): HTMLElement {
  return element("button", { id, onclick: () => void act(), ...more }, label);
}

const row = (...children: Node[]): HTMLElement => element("div", { className: "row" }, ...children);
const line = (text: string): HTMLElement => element("p", {}, text);

function invitation(table: string): HTMLElement {
  const link = element("input", { id: "invitation", readOnly: true, ariaLabel: "Invitation link" });
  link.defaultValue = invitationLink(table);
  link.onfocus = () => link.select();
  // Only a secure page has a clipboard. On any other, the selected link can be copied by hand.
  return row(
    link,
    button("copy", "Copy", () => (link.focus(), navigator.clipboard?.writeText(link.value).catch(() => {}))),
  );
}

function controls({ session, lobby }: Connected, place: Place): HTMLElement[] {
  const { commands } = lobby;
  const cancel = button("cancel", "Cancel", () => commands.cancel());
  if (place.status === "queued") return [line("Looking for an opponent near your rating…"), cancel];
  if (place.status === "seated" && place.private)
    return [line("Send this link to a friend:"), invitation(place.table), cancel];
  if (place.status === "seated") return [line("Your table is open. Waiting for an opponent…"), cancel];
  const match = place.status === "matched" ? place.match : session.profile.state.match;
  if (place.status === "starting") return [line("Opponent found!")];
  if (match && match === inAddress("match")) return [line("Your match is on. Good luck!")];
  if (match) return [button("return", "Return to your match", () => goTo(match), { className: "primary" })];
  return [
    button("quick-match", "Quick match", () => commands.quickMatch(), { className: "primary" }),
    row(
      button("open-table", "Open a table", () => commands.openTable()),
      button("invite", "Invite a friend", () => commands.openTable({ private: true })),
    ),
  ];
}

function drawLists({ session, lobby }: Connected): void {
  const { online, queued, players, tables, matches } = lobby.state;
  setText(byId("online"), `${online} online${queued > 0 ? ` · ${queued} searching` : ""}`);
  const tags = players.map(({ id, name }) => element("li", {}, playerName(name, id === session.playerId)));
  if (online > players.length) tags.push(element("li", {}, `and ${online - players.length} more`));
  fill(byId("players"), tags);

  const tableRows = [...tables].map(([table, { players }]) => {
    const { id, name, rating } = players[0]!;
    const isOwn = id === session.playerId;
    const join = button(`table-${table}`, "Join", () => lobby.commands.joinTable({ table }), {
      ariaLabel: `Join ${safeName(name)}`,
      disabled: isOwn || session.profile.state.match !== "",
    });
    return element("li", {}, playerName(name, isOwn), muted(rating), join);
  });
  fill(byId("tables"), tableRows);

  const newestFirst = [...matches].sort(([, a], [, b]) => b.since - a.since);
  const matchRows = newestFirst.map(([key, { players }]) => {
    const names = players.map(({ name }) => safeName(name));
    const [first, second] = names.map((name) => element("bdi", {}, name));
    return element(
      "li",
      {},
      element("span", { className: "name" }, first!, " v ", second!),
      button(`match-${key}`, "Watch", () => goTo(key), { ariaLabel: `Watch ${names.join(" v ")}` }),
    );
  });
  fill(byId("matches"), matchRows);
}

export function showLobby(connected: Connected): void {
  const { session, lobby } = connected;
  let place: Place = { status: "idle" };
  const draw = (): void => {
    fill(byId("place"), controls(connected, place));
    byId<HTMLAnchorElement>("second-player").href = nextGuestLink(
      place.status === "seated" ? place.table : undefined,
    );
    drawLists(connected);
  };
  const acceptInvitation = (): void => {
    const table = inAddress("table");
    if (!table) return;
    // An invitation is used once: neither a reload nor Back should try it again.
    history.replaceState(null, "", location.pathname + location.search);
    void lobby.commands.joinTable({ table });
  };
  watchPlace(session, lobby, (next) => {
    place = next;
    if (place.status === "matched") goTo(place.match);
    draw();
  });
  lobby.onChange(draw);
  session.profile.watch("match", draw);
  addEventListener("hashchange", () => (acceptInvitation(), draw()));
  acceptInvitation();
  draw();
}
