/** The game against the computer: call a command, and draw the state whenever it changes. */
import { PLAYER } from "../rules/computer.ts";
import { BoardView } from "./board-view.ts";
import type { GameSession } from "./connection.ts";
import { byId, recordText, setText } from "./dom.ts";

const VERDICTS: Record<string, string> = { won: "You win!", lost: "The computer wins.", drawn: "A draw." };

export function showComputerGame({ profile }: GameSession): void {
  const { state, commands } = profile;
  const board = new BoardView(byId("computer-board"), (column) => void commands.dropDisc({ column }));
  const draw = (): void => {
    board.show(state.board, state.outcome ? undefined : PLAYER);
    setText(byId("computer-status"), VERDICTS[state.outcome] ?? "Your move.");
    setText(byId("record"), recordText(state));
    byId("new-game").classList.toggle("primary", state.outcome !== "");
  };
  byId("new-game").onclick = () => void commands.newGame();
  profile.onChange(draw);
  // An event is for what happens once. State is for what a reload must show again.
  for (const event of ["won", "lost", "drawn"] as const) {
    profile.on(event, () => byId("record").animate({ color: ["var(--accent)", "var(--muted)"] }, 2000));
  }
  draw();
}
