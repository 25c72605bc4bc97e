/** The client of the floor and of workerd. It runs the rules too, which tells it the legal moves. */
import { randomUUID } from "node:crypto";
import { pack, unpack } from "msgpackr";
import game from "../../../games/connect-four/game.ts";
import type { Account, BareAnswer } from "../references/bare.ts";
import { nextMove, type Move } from "../rules.ts";
import { stateHash, type Dial, type Outcome, type Player } from "./player.ts";
import { predict } from "./prediction.ts";
import { Line } from "./wire.ts";

/** Connects as `playerId`, who is created if the server does not know them. */
export async function enterBare({ host }: URL, playerId: string): Promise<Player> {
  let account: Account;
  let line: Line<Outcome>;
  let unsent: Move[] = [];

  function open(): Promise<Outcome> {
    let isWelcomed = false;
    line = new Line({ address: `ws://${host}/${playerId}` }, (data) => {
      if (!isWelcomed) {
        isWelcomed = true;
        account ??= unpack(data) as Account;
        return line.answer("confirmed");
      }
      for (const [, rejection] of unpack(data) as BareAnswer[]) {
        account.commands++;
        line.answer(rejection ? "rejected" : "confirmed");
      }
    });
    return line.expect();
  }

  function flush(): void {
    line.send(pack(unsent));
    unsent = [];
  }

  await open();
  return {
    play(move = nextMove(account.state)) {
      predict(account, move);
      // As with Metaroom's clients, the moves of one tick share a frame.
      if (unsent.push(move) === 1) process.nextTick(flush);
      return line.expect();
    },
    receipt: () => ({
      playerId,
      commands: account.commands,
      hash: stateHash(game.profile, account.state, playerId),
    }),
    close: () => line.close(),
    reopen: open,
  };
}

export const dialBare: Dial = (url) => enterBare(url, randomUUID());
