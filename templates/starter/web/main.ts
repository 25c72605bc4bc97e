import { connect } from "metaroom/client";
import game, { PICK_PRICE } from "../game.ts";

const show = (id: string, text: unknown): void => {
  document.getElementById(id)!.textContent = String(text);
};

const session = await connect(game).catch((error: Error) => {
  show("status", `${error.message} Reload to try again.`);
  throw error;
});
const { state, commands } = session.profile;

function render(): void {
  show("gold", state.gold);
  show("picks", state.picks);
  show("status", session.status !== "online" ? session.status : session.pending > 0 ? "Saving…" : "Saved");
}

function onClick(id: string, play: () => unknown): void {
  const button = document.getElementById(id) as HTMLButtonElement;
  button.disabled = false;
  button.onclick = () => {
    show("message", "");
    play();
  };
}

onClick("dig", () => commands.dig());
onClick("buy", () => commands.buyPicks({ count: 1 }));
// Support finds a player by this id in the console.
show("player", `Player id: ${session.playerId}`);
show("buy", `Buy a pick for ${PICK_PRICE}`);

session.profile.onChange(render);
session.on("status", render);
session.on("pending", render);
// A command that nobody awaits reports its failure here.
session.on("error", (error) => show("message", error.message));
render();
