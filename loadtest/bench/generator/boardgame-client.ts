/** Speaks boardgame.io's Socket.IO messages. It predicts nothing, and takes each state from the server. */
import { randomUUID } from "node:crypto";
import { nextMove, type Profile } from "../rules.ts";
import type { Dial, Outcome } from "./player.ts";
import { Line } from "./wire.ts";

interface Match {
  readonly G: Profile;
  readonly _stateID: number;
}

const NAMESPACE = "/connect-four,";
const [OPEN, PING, PONG, CONNECT, EVENT] = ["0", "2", "3", `40${NAMESPACE}`, `42${NAMESPACE}`] as const;
const playerID = "0";

export const dialBoardgame: Dial = async ({ host }) => {
  const matchID = randomUUID();
  let match: Match;
  const emit = (...event: unknown[]): void => line.send(EVENT + JSON.stringify(event));
  const line: Line<Outcome> = new Line(
    { address: `ws://${host}/socket.io/?EIO=4&transport=websocket` },
    (data) => {
      const text = data.toString();
      if (text === PING) return line.send(PONG);
      if (text.startsWith(OPEN)) return line.send(CONNECT);
      if (text.startsWith(CONNECT)) return emit("sync", matchID, playerID, null, 1);
      const [event, , body] = JSON.parse(text.slice(EVENT.length)) as [
        string,
        string,
        Match & { state: Match },
      ];
      if (event !== "sync" && event !== "update") return;
      const isRejected = event === "update" && body._stateID !== match._stateID + 1;
      match = event === "sync" ? body.state : body;
      line.answer(isRejected ? "rejected" : "confirmed");
    },
  );
  await line.expect();
  return {
    play([type, ...args] = nextMove(match.G.state)) {
      emit(
        "update",
        { type: "MAKE_MOVE", payload: { type, args, playerID } },
        match._stateID,
        matchID,
        playerID,
      );
      return line.expect();
    },
    close: () => line.close(),
  };
};
