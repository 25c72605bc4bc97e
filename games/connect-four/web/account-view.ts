/** The player's id, and moving the player to another device with a transfer code. */
import { MetaroomError } from "metaroom/client";
import { redeem, type GameSession } from "./connection.ts";
import { byId, setText } from "./dom.ts";

/** Runs `work` for a click or a submit, unless it still runs. A failure is shown in `report`. */
function handler(report: HTMLElement, work: () => Promise<void>): (event: Event) => Promise<void> {
  let isBusy = false;
  return async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    setText(report, "");
    try {
      await work();
    } catch (error) {
      if (!(error instanceof MetaroomError)) throw error;
      setText(report, error.message);
    } finally {
      isBusy = false;
    }
  };
}

export function showAccount(session: GameSession): void {
  setText(byId("player-id"), session.playerId);

  let expiry: number | undefined;
  byId("get-code").onclick = handler(byId("code-note"), async () => {
    const { code, expiresAt } = await session.account.createTransferCode();
    const minutes = Math.round((expiresAt - session.now) / 60_000);
    setText(byId("code"), code);
    setText(
      byId("code-note"),
      `Enter it on the other device within ${minutes} minutes. It works once. Whoever has it can play as you.`,
    );
    window.clearTimeout(expiry);
    expiry = window.setTimeout(() => {
      setText(byId("code"), "");
      setText(byId("code-note"), "The code has expired.");
    }, expiresAt - session.now);
  });

  byId("redeem").onsubmit = handler(byId("redeem-error"), async () => {
    await redeem(byId<HTMLInputElement>("typed-code").value);
    // The address may name a match of the player who was here before.
    history.replaceState(null, "", location.pathname + location.search);
    location.reload();
  });
}
