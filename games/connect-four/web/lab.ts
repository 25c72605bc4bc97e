/** The panel that shows what prediction is for: a slow link, no link, and a dishonest player. */
import type { MetaroomError } from "metaroom/client";
import { COLUMNS, connectsFour, landingCell, type Board } from "../rules/board.ts";
import { PLAYER } from "../rules/computer.ts";
import { inAddress } from "./address.ts";
import type { GameSession } from "./connection.ts";
import { byId, enterStage, setText } from "./dom.ts";

/** On a fast link the stolen win would be gone before anyone saw it. */
const CHEAT_LATENCY_MS = 1800;

/** The lowest open cell where an honest move would not win. */
function cellToSteal(board: Board): number | undefined {
  return Array.from({ length: COLUMNS }, (_, column) => landingCell(board, column) ?? [])
    .flat()
    .sort((a, b) => a - b)
    .find((cell) => !connectsFour(board, cell, PLAYER));
}

async function cheat({ profile }: GameSession): Promise<string> {
  if (profile.state.outcome || cellToSteal(profile.state.board) === undefined)
    await profile.commands.newGame();
  const target = cellToSteal(profile.state.board)!;
  const column = target % COLUMNS;
  // What anyone could type into the browser's console: three more discs, written straight into the state.
  const board = profile.state.board as number[];
  for (const step of [1, 2, 3]) board[column < COLUMNS / 2 ? target + step : target - step] = PLAYER;
  try {
    await profile.commands.dropDisc({ column });
    return "The page took the server's board before the move counted, so it was played honestly.";
  } catch (error) {
    const { code, message } = error as MetaroomError;
    const why = "The server ran your move without the extra discs, and got another board.";
    return `Rolled back. ${code}: ${code === "DESYNC" ? why : message}`;
  }
}

/** The report stands by the board, since on a phone the board is far from this panel. */
function report(text: string): void {
  setText(byId("cheat-report"), text);
  enterStage("computer");
}

export function showLab(session: GameSession): void {
  const { network } = session;
  const latency = byId<HTMLInputElement>("latency");
  const offline = byId<HTMLInputElement>("offline");
  const button = byId<HTMLButtonElement>("cheat");
  let isCheating = false;
  const update = (): void => {
    network.latency = Math.max(latency.valueAsNumber, isCheating ? CHEAT_LATENCY_MS : 0);
    setText(byId("latency-value"), `${network.latency} ms`);
    button.disabled = session.status !== "online" || inAddress("match") !== undefined;
  };
  byId("new-game").addEventListener("click", () => setText(byId("cheat-report"), ""));
  latency.oninput = update;
  offline.onchange = () => (network.offline = offline.checked);
  session.on("status", update);
  addEventListener("hashchange", update);
  button.onclick = async () => {
    if (isCheating) return;
    isCheating = true;
    update();
    report("Slipping three discs into this page's state, then playing the fourth…");
    report(await cheat(session).catch((error: Error) => error.message));
    isCheating = false;
    update();
  };
  update();
}
