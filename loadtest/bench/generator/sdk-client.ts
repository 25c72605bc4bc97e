/** A player on the real SDK. */
import { randomUUID } from "node:crypto";
import { connect } from "../../../client/index.ts";
import connectFour from "../../../games/connect-four/game.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { SentCommand } from "../../../shared/protocol.ts";
import { tappedTransport } from "../../tap.ts";
import inventory, { itemName } from "../inventory.ts";
import { nextMove, type Move } from "../rules.ts";
import { stateHash, type Dial, type Outcome } from "./player.ts";

export const dialSdk: Dial = async (url, { forge, items }) => {
  const game: Game = items ? inventory : connectFour;
  let isForging = false;
  let unpredicted = 0;
  const sent = (command: SentCommand): SentCommand => {
    const [seq, name, args, time, before, after] = command;
    if (after === undefined) unpredicted++;
    return isForging ? [seq, name, args, time, before, after! ^ 1] : command;
  };
  const transport = tappedTransport(url.origin, () => ({ sent }));
  const session = await connect(game, {
    url: url.origin,
    deviceKey: randomUUID(),
    transport,
    timeoutMs: 30_000,
  });
  const { playerId, profile } = session;
  const state = profile.state as object;
  const calls = profile.commands as Record<string, (args: unknown) => Promise<unknown>>;
  const choose = (): Move =>
    items ? ["upgrade", { item: itemName(Math.floor(Math.random() * items)) }] : nextMove(state);
  let commands = 0;
  const play = async ([name, args] = choose()): Promise<Outcome> => {
    await calls[name]!(args);
    if (unpredicted > 0) throw new Error(`The SDK sent "${name}" without a hash.`);
    commands++;
    return "confirmed";
  };
  if (items) await play(["stock", { count: items }]);
  isForging = forge ?? false;
  return {
    play,
    receipt: () => ({ playerId, commands, hash: stateHash(game.profile, state, playerId) }),
    close: () => session.close(),
  };
};
