/** The match that the address names, for its players and for spectators. */
import type { Handle, MetaroomError } from "metaroom/client";
import { match } from "../entities/match.ts";
import { goTo, inAddress } from "./address.ts";
import { BoardView } from "./board-view.ts";
import type { Connected, GameSession } from "./connection.ts";
import { byId, element, enterStage, fill, muted, playerName, setText, toast, type Child } from "./dom.ts";

type Match = Handle<typeof match>;

const HURRY_SECONDS = 10;

function verdict({ phase, seats, turn, winner, ending }: Match["state"], own: number): Child[] {
  if (phase === "waiting") return ["Waiting for both players…"];
  if (phase === "cancelled") return ["A player never came. The match is called off."];
  if (phase === "playing")
    return turn === own ? ["Your move."] : [playerName(seats[turn]!.name), " to move."];
  if (winner === undefined) return ["A draw."];
  const how = ending === "resigned" ? " by resignation" : ending === "timeout" ? " on time" : "";
  return winner === own ? [`You win${how}!`] : [playerName(seats[winner]!.name), ` wins${how}.`];
}

/** Whether a seat's player is missed: by anyone during a game, and after it by the opponent, who may want another. */
function isAway({ phase, seats, connected }: Match["state"], seat: number, own: number): boolean {
  const isMissed = phase === "playing" || (phase === "over" && own >= 0);
  return isMissed && seat !== own && !connected.includes(seats[seat]!.id);
}

function drawRematch(state: Match["state"], own: number): void {
  const button = byId("rematch");
  const hasLeft = own >= 0 && isAway(state, 1 - own, own);
  const [hasOffered, isOffered] = [own, 1 - own].map((seat) => state.seats[seat]?.wantsRematch ?? false);
  button.hidden = own < 0 || state.phase !== "over" || hasLeft;
  // Not `disabled`, which would take the keyboard's focus away.
  button.ariaDisabled = String(hasOffered);
  setText(button, hasOffered ? "Rematch offered" : isOffered ? "Accept rematch" : "Rematch");
  const absence =
    state.phase === "over" ? "Your opponent has left." : "Your opponent is away. The clock runs on.";
  setText(byId("match-note"), hasLeft ? absence : isOffered ? "Your opponent wants a rematch." : "");
}

function drawSeats(state: Match["state"], own: number): void {
  const { seats, phase, turn } = state;
  seats.forEach(({ name, rating, points }, index) => {
    const chip = element("span", { className: "chip", role: "img", ariaLabel: index ? "Yellow" : "Red" });
    chip.dataset.disc = String(index + 1);
    const change = points > 0 ? `+${points}` : points < 0 ? `−${-points}` : "";
    const view = byId(`seat-${index}`);
    view.classList.toggle("to-move", phase === "playing" && turn === index);
    fill(view, [
      chip,
      playerName(name, index === own),
      index === own ? element("span", { className: "own" }, "(you)") : "",
      isAway(state, index, own) ? element("span", { className: "pill loss" }, "away") : "",
      muted(rating),
      element("strong", { className: points > 0 ? "gain" : "loss" }, change),
    ]);
  });
}

/** Returns the function that stops it. */
function show(session: GameSession, handle: Match): () => void {
  const { state, commands } = handle;
  const own = state.seats.findIndex(({ id }) => id === session.playerId);
  const board = new BoardView(byId("match-board"), (column) => void commands.dropDisc({ column }));
  const rematch = byId("rematch");
  const tick = (): void => {
    const seconds = Math.max(0, Math.ceil((state.deadline - session.now) / 1000));
    const time = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    setText(byId("clock"), state.phase === "playing" ? time : "");
    byId("clock").classList.toggle("loss", seconds <= HURRY_SECONDS);
  };
  const draw = (): void => {
    const isPlaying = own >= 0 && state.phase === "playing";
    board.show(state.board, isPlaying && state.turn === own ? own + 1 : undefined);
    drawSeats(state, own);
    fill(byId("match-status"), [own < 0 ? "Watching. " : "", ...verdict(state, own)]);
    byId("resign").hidden = !isPlaying;
    byId("leave-match").hidden = isPlaying || (own >= 0 && state.phase === "waiting");
    drawRematch(state, own);
    tick();
  };
  byId("resign").onclick = () => confirm("Resign this game?") && void commands.resign();
  rematch.onclick = () => rematch.ariaDisabled === "true" || void commands.rematch();
  const stop = handle.onChange(draw);
  const timer = setInterval(tick, 250);
  draw();
  return () => {
    stop();
    clearInterval(timer);
  };
}

export function showMatches({ session, lobby }: Connected): void {
  let shown: { handle: Match; stop: () => void } | undefined;

  async function follow(): Promise<void> {
    const key = inAddress("match");
    if (key === shown?.handle.key) return;
    const old = shown;
    shown = undefined;
    old?.stop();
    await old?.handle.close();
    try {
      const handle = key ? await session.entity(match.ref(key)).subscribe() : undefined;
      shown = handle && { handle, stop: show(session, handle) };
      // From here on the address and the profile know the way back.
      if (handle?.state.seats.some(({ id }) => id === session.playerId))
        void lobby.commands.dismiss({ match: handle.key });
    } catch (error) {
      const { code, message } = error as MetaroomError;
      toast(message);
      if (code !== "UNAVAILABLE") goTo();
    }
    byId("match").hidden = !shown;
    byId("computer").hidden = Boolean(shown);
    if (shown || old) enterStage(shown ? "match" : "computer");
  }

  // One at a time, or a slow subscription could draw over the match that followed it.
  let following = follow();
  const followNext = (): void => void (following = following.then(follow));
  addEventListener("hashchange", followNext);
  session.on("status", (status) => status === "online" && followNext());
  byId("leave-match").onclick = () => goTo();
}
