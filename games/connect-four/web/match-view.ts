/** The match that the address names, for its players and for spectators. */
import type { Handle, MetaroomError } from "metaroom/client";
import { match } from "../entities/match.ts";
import { goTo, inAddress } from "./address.ts";
import { BoardView } from "./board-view.ts";
import type { Connected, GameSession } from "./connection.ts";
import { byId, element, fill, muted, playerName, setText, toast } from "./dom.ts";

type Match = Handle<typeof match>;

const HURRY_SECONDS = 10;

function verdict({ phase, seats, turn, winner, ending }: Match["state"], own: number): string {
  if (phase === "waiting") return "Waiting for both players…";
  if (phase === "cancelled") return "A player never came. The match is called off.";
  if (phase === "playing") return turn === own ? "Your move." : `${seats[turn]!.name} to move.`;
  if (winner === undefined) return "A draw.";
  const how = ending === "resigned" ? " by resignation" : ending === "timeout" ? " on time" : "";
  return winner === own ? `You win${how}!` : `${seats[winner]!.name} wins${how}.`;
}

function drawSeats({ seats, phase, turn }: Match["state"], own: number): void {
  seats.forEach(({ name, rating, points }, index) => {
    const chip = element("span", { className: "chip", role: "img", ariaLabel: index ? "Yellow" : "Red" });
    chip.dataset.disc = String(index + 1);
    const change = points > 0 ? `+${points}` : points < 0 ? `−${-points}` : "";
    const view = byId(`seat-${index}`);
    view.classList.toggle("to-move", phase === "playing" && turn === index);
    fill(view, [
      chip,
      playerName(index === own ? `${name} (you)` : name, index === own),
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
  const rematch = byId<HTMLButtonElement>("rematch");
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
    setText(byId("match-status"), (own < 0 ? "Watching. " : "") + verdict(state, own));
    byId("resign").hidden = !isPlaying;
    byId("leave-match").hidden = isPlaying || (own >= 0 && state.phase === "waiting");
    rematch.hidden = own < 0 || state.phase !== "over";
    rematch.disabled = state.seats[own]?.wantsRematch ?? false;
    const isOffered = state.seats.some((seat) => seat.wantsRematch);
    setText(rematch, rematch.disabled ? "Rematch offered" : isOffered ? "Accept rematch" : "Rematch");
    tick();
  };
  byId("resign").onclick = () => confirm("Resign this game?") && void commands.resign();
  rematch.onclick = () => void commands.rematch();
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
    if (shown) byId("match").focus();
  }

  // One at a time, or a slow subscription could draw over the match that followed it.
  let following = follow();
  const followNext = (): void => void (following = following.then(follow));
  addEventListener("hashchange", followNext);
  session.on("status", (status) => status === "online" && followNext());
  byId("leave-match").onclick = () => goTo();
}
